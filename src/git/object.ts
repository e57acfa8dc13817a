import crypto, { createHash, type Hash } from 'node:crypto';
import { DgitError } from '../system/error.ts';

/** A full SHA-1 object name, in lower-case hex. */
export type ObjectId = string & { readonly brand: 'ObjectId' };

export type CommitId = ObjectId & { readonly objectType: 'commit' };
export type TreeId = ObjectId & { readonly objectType: 'tree' };

export type ObjectType = 'blob' | 'tree' | 'commit' | 'tag';

export type IdOf<Type extends ObjectType> = Type extends 'commit' ? CommitId : Type extends 'tree' ? TreeId : ObjectId;

export interface GitObject {
  readonly type: ObjectType;
  readonly content: Buffer;
}

export const EMPTY_TREE = '4b825dc642cb6eb9a060e54bf8d69288fbee4904' as TreeId;
export const EMPTY_BLOB = 'e69de29bb2d1d6434b8b29ae775ad8c2e48c5391' as ObjectId;

export function isObjectId(text: string): text is ObjectId {
  return /^[0-9a-f]{40}$/.test(text);
}

export function objectId(text: string): ObjectId {
  if (!isObjectId(text))
    throw new DgitError(`"${text}" is not a git object id`, { hint: 'Check the repository: git fsck' });
  return text;
}

// An id does not show its object's type. These four check only the spelling, so use them where an id enters the
// program from a source that fixes the type, such as the output of `git rev-list` or a field of a stored record.

export function isCommitId(text: string): text is CommitId {
  return isObjectId(text);
}

export function isTreeId(text: string): text is TreeId {
  return isObjectId(text);
}

export function commitId(text: string): CommitId {
  return objectId(text) as CommitId;
}

export function treeId(text: string): TreeId {
  return objectId(text) as TreeId;
}

export function shortId(id: ObjectId): string {
  return id.slice(0, 8);
}

export function objectHeader(type: ObjectType, size: number): string {
  return `${type} ${size}\0`;
}

/** A hash that becomes the object's id once it has been given `size` bytes of content. */
export function startObjectHash(type: ObjectType, size: number): Hash {
  return createHash('sha1').update(objectHeader(type, size), 'latin1');
}

export function hashObject<Type extends ObjectType>(type: Type, content: Buffer): IdOf<Type> {
  return startObjectHash(type, content.length).update(content).digest('hex') as IdOf<Type>;
}

/** The id of an object whose header and content lie together. Node has the quicker one-shot hash from 20.12 on. */
export function hashWithHeader(object: Uint8Array): ObjectId {
  return (crypto.hash?.('sha1', object) ?? createHash('sha1').update(object).digest('hex')) as ObjectId;
}
