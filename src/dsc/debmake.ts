// A first debian/ for an upstream source, from debmake.
import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import type { UpstreamVersion } from '../debian/version.ts';
import type { Ident } from '../git/ident.ts';
import type { TreeId } from '../git/object.ts';
import { Tree } from '../git/tree.ts';
import { withScratchDirectory } from '../system/scratch.ts';
import type { Importer } from './importer.ts';
import type { Orig } from './origs.ts';
import { readUnpackedDirectory } from './tar/directory-reader.ts';
import { extractToRepository } from './tarball.ts';

export interface TemplateRequest {
  readonly source: string;
  readonly upstreamVersion: UpstreamVersion;
  readonly orig: Orig;
  /** The orig's files, without debian/. */
  readonly upstreamTree: TreeId;
  readonly maintainer: Pick<Ident, 'name' | 'email'>;
  readonly binarySpec: string | undefined;
}

/** The templates that are left out, by their paths in debian/. */
const UNWANTED = [
  // A build refuses the local-* files, and the others are for ways of working without dgit's patches.
  /^source\/(?:local-)?(?:options|patch-header)$/,
  // lintian rejects these while they have only comments.
  /^(?:source|tests)\/control$/,
  // These have only placeholders, which would be uploaded as they are. lintian rejects an example in source/.
  /^README\.(?:Debian|source)$|^upstream\/metadata$|\.ex$/,
];

/** A tree that has only debian/. debmake works on a copy, as it may change upstream's files. */
export function packagingTemplates(importer: Importer, request: TemplateRequest): Promise<Tree> {
  const { repository, reporter } = importer;
  const { source, upstreamVersion, orig, maintainer, binarySpec } = request;
  return withScratchDirectory(repository.scratchParent, async (scratch) => {
    const directory = join(scratch, `${source}-${upstreamVersion}`);
    mkdirSync(directory);
    symlinkSync(orig.path, join(scratch, orig.name));
    await repository.git(['read-tree', '--reset', '-u', request.upstreamTree], {
      env: { GIT_INDEX_FILE: join(scratch, 'index'), GIT_WORK_TREE: directory },
    });
    const args = [
      '--yes',
      `--package=${source}`,
      `--upstreamversion=${upstreamVersion}`,
      `--targz=${orig.name.replace(/^.*\.orig\./, '')}`,
      `--fullname=${maintainer.name}`,
      `--email=${maintainer.email}`,
      ...(binarySpec === undefined ? [] : [`--binaryspec=${binarySpec}`]),
    ];
    const { stdout, stderr } = await repository.programs.run('debmake', args, {
      cwd: directory,
      hint: 'Try naming the binary packages and their types with --binaryspec; see -b in debmake(1).',
    });
    reporter.debug(`${stdout.toString()}${stderr}`);

    const { tree: id } = await extractToRepository(importer, "debmake's templates", (extraction, blobs) =>
      readUnpackedDirectory(directory, extraction, blobs, 'debian/'),
    );
    const tree = new Tree(repository.objects, id);
    for (const path of (await tree.files()).keys()) {
      if (UNWANTED.some((pattern) => pattern.test(path.slice('debian/'.length)))) await tree.remove(path);
    }
    return tree;
  });
}
