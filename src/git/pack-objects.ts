// A series makes a new version of a few files and directories for each patch. As deltas, those cost as much to deflate
// and to store as what has changed.
import zlib from 'node:zlib';
import { makeDeflateEach } from './deflate-each.ts';
import { makeDelta } from './delta.ts';
import type { GitObject, ObjectId } from './object.ts';
import { PackWriter } from './pack-writer.ts';

/** git's own limit, as reading an object means applying its whole chain. */
const LONGEST_CHAIN = 50;

export interface NewObject extends GitObject {
  /** The object that this one is a changed version of. It is only a hint for packing. */
  readonly former: ObjectId | undefined;
}

/** Writes one pack. An object may be a delta against its former version, if that comes before it here. */
export function packObjects(objectDirectory: string, objects: Iterable<readonly [ObjectId, NewObject]>): void {
  const deflateEach = makeDeflateEach(zlib);
  const deflate = (data: Buffer): Uint8Array => deflateEach(data, [{ start: 0, size: data.length }]).data;
  const packed = new Map<ObjectId, { object: GitObject; chain: number }>();
  const pack = new PackWriter(objectDirectory);
  try {
    for (const [id, object] of objects) {
      const { type, content, former } = object;
      const base = former && packed.get(former);
      const delta = base?.object.type === type && base.chain < LONGEST_CHAIN && makeDelta(base.object.content, content);
      if (delta && former) pack.addDelta(id, former, delta.length, deflate(delta));
      else pack.add(id, type, content.length, deflate(content));
      packed.set(id, { object, chain: delta ? base.chain + 1 : 0 });
    }
    pack.finish();
  } finally {
    pack.discard();
  }
}
