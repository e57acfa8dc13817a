import { symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { Dsc } from '../debian/dsc.ts';
import { Tree } from '../git/tree.ts';
import { encodeBytes } from '../system/bytes.ts';
import { explain } from '../system/error.ts';
import { withScratchDirectory } from '../system/scratch.ts';
import type { Importer } from './importer.ts';
import { readUnpackedDirectory } from './tar/directory-reader.ts';
import { extractToRepository } from './tarball.ts';

/** The formats that no archive takes, 2.0 and 3.0 (git) among them, are left wholly to dpkg-source. */
export function unpackForeignFormat(importer: Importer, dsc: Dsc, pathOf: (name: string) => string): Promise<Tree> {
  const { repository, reporter } = importer;
  reporter.debug(`falling back to dpkg-source: the format is ${dsc.format}`);
  return withScratchDirectory(repository.scratchParent, async (scratch) => {
    for (const { name } of dsc.files) symlinkSync(resolve(pathOf(name)), join(scratch, name));
    writeFileSync(join(scratch, '_.dsc'), encodeBytes(dsc.fields.toString()), { flag: 'wx' });
    try {
      await repository.programs.run('dpkg-source', ['--no-check', '--no-copy', '-x', '_.dsc', '_source'], {
        cwd: scratch,
      });
    } catch (error) {
      throw explain(
        error,
        `cannot unpack ${dsc.origin}, whose format is ${dsc.format}`,
        'Build it again in the format 3.0 (quilt).',
      );
    }
    const { tree } = await extractToRepository(importer, dsc.origin, (extraction, blobs) =>
      readUnpackedDirectory(join(scratch, '_source'), extraction, blobs),
    );
    return new Tree(repository.objects, tree);
  });
}
