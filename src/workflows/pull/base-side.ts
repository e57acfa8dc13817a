// Reads a pull's base as it was uploaded. A maintainer's commit has things that no upload has, and may lack patches.
// Whatever is wrong here would pass for a change of theirs or of ours.
import { isImport } from '../../debian/dgit-marks.ts';
import { splitVersion } from '../../debian/version.ts';
import { leftOutOfDebianTarball, tarIgnoredByDefault } from '../../dsc/build/ignored-files.ts';
import { findOrigs, origTree } from '../../dsc/origs.ts';
import { readCommit, userSignature } from '../../git/commit.ts';
import { isAncestor } from '../../git/history.ts';
import type { TreeId } from '../../git/object.ts';
import type { Repository } from '../../git/repository.ts';
import { diffTrees } from '../../git/tree-diff.ts';
import { isRegularFile } from '../../git/tree-object.ts';
import { Tree } from '../../git/tree.ts';
import type { Layout } from '../../packaging/layout/layout.ts';
import { findImport, type MergeBase } from '../../packaging/merge/base.ts';
import { readSide, type Side } from '../../packaging/merge/side.ts';
import { openQuiltPackage } from '../../packaging/origs/quilt-package.ts';
import type { PackageRevision } from '../../packaging/revision.ts';
import type { Workspace } from '../../packaging/workspace.ts';
import { fixUp } from '../../quilt/fixup/fixup.ts';
import { QUILT_FORMAT } from '../../quilt/mode.ts';
import { isGitignore, upstreamTreeOf } from '../../quilt/package-tree.ts';
import { quietly, unlessFaulty } from '../../quilt/patched-tree.ts';
import { withoutGitignorePatch, withoutGitignoresFrom } from './gitignores.ts';

export interface BaseReading {
  readonly workspace: Workspace;
  readonly head: PackageRevision;
  readonly layout: Layout;
  readonly base: MergeBase;
  readonly ours: Side;
  readonly theirs: Side;
  /** What `theirs` was read from. */
  readonly upload: PackageRevision;
}

/** The files of the base that their upload lacks only because dpkg-source left them out. That is no removal of theirs. */
export async function leftOutOfUpload(
  repository: Repository,
  base: PackageRevision,
  theirs: PackageRevision,
): Promise<string[]> {
  const { objects, programs } = repository;
  const hasSeries = [base.format, theirs.format].includes(QUILT_FORMAT);
  const isElsewhere = (path: string): boolean => hasSeries && !/^debian(?:\/|$)/.test(path);
  const changes = await diffTrees(objects, base.commit.tree, theirs.commit.tree, isElsewhere);
  const gone = changes.flatMap(({ path, after }) => (after ? [] : path));
  const isImported = async ({ entry, commit }: PackageRevision): Promise<boolean> =>
    (await findImport(repository, entry.source, entry.version, [commit.id])) !== undefined;
  if (gone.length === 0 || (await isImported(base))) return [];
  const always = await leftOutOfDebianTarball(programs, base.tree);
  const byDefault = await tarIgnoredByDefault(programs, gone);
  // dgit leaves out none of these, so in an upload that it has made they were deleted.
  const isPlain = byDefault.length > 0 && (await isImported(theirs));
  return gone.filter((path) => always.includes(path) || (isPlain && byDefault.includes(path)));
}

async function withoutLeftOut({ workspace: { repository }, base, upload }: BaseReading, id: TreeId): Promise<TreeId> {
  const tree = new Tree(repository.objects, id);
  for (const path of await leftOutOfUpload(repository, base.revision, upload)) await tree.remove(path);
  return tree.write();
}

/** A 1.0 diff makes debian/ without its modes and its empty files. */
async function asDiffCarries({ workspace, theirs, upload }: BaseReading, id: TreeId): Promise<TreeId> {
  if (upload.format !== '1.0' || splitVersion(theirs.version).revision === undefined) return id;
  const { objects } = workspace.repository;
  const tree = new Tree(objects, id);
  for (const { path, before, after } of await diffTrees(objects, id, theirs.tree)) {
    if (!path.startsWith('debian/') || !before || !isRegularFile(before)) continue;
    if (after && isRegularFile(after)) await tree.set(path, { ...before, mode: after.mode });
    else if (!after && (await tree.readFile(path))?.length === 0) await tree.remove(path);
  }
  return tree.write();
}

async function origOfBase({ workspace, base, ours, theirs }: BaseReading): Promise<TreeId | undefined> {
  const { revision, directory } = base;
  if (revision.format !== QUILT_FORMAT) return undefined;
  const { source, version } = revision.entry;
  const shared = [ours, theirs].find(
    (side) => side.orig && splitVersion(side.version).upstream === splitVersion(version).upstream,
  );
  if (shared) return shared.orig;
  const beside = directory === undefined ? [] : findOrigs(directory, source, version);
  if (beside.length > 0) return origTree(workspace.importer, beside);
  const temporary = { ...workspace, host: { ...workspace.host, downloads: 'temporary' } } as const;
  return (await openQuiltPackage(temporary, revision)).quiltPackage.orig;
}

/**
 * Where dpkg-source made a patch at build time, as for single-debian-patch, the commit has the change and no patch.
 * The same fixup as HEAD's gives it one. dpkg-source's own patch has no .gitignore file.
 */
async function withCommitsAsPatches(reading: BaseReading, side: Side): Promise<Side> {
  const { workspace, head, layout, base } = reading;
  const { repository, importer } = workspace;
  const { commit, entry } = base.revision;
  const files = await upstreamTreeOf(repository.objects, commit.tree);
  const differs = async (from: TreeId): Promise<boolean> =>
    (await diffTrees(repository.objects, from, files, isGitignore)).length > 0;
  if (side.orig === undefined || !(await differs(side.patched)) || !(await differs(side.unpatched))) return side;
  if (!(await isAncestor(repository, commit.id, head.commit.id))) return side;
  const fixup = await unlessFaulty(
    fixUp(
      { patcher: quietly(importer), head: commit, entry, orig: side.orig, force: false },
      {
        mode: layout.mode === 'single' ? 'single' : 'try-linear',
        sign: () => userSignature(repository),
        abbreviation: 'repository',
      },
    ),
  );
  if (!fixup) return side;
  const tree = await withoutLeftOut(reading, (await readCommit(repository.objects, fixup.tip)).tree);
  const fixed = await readSide(importer, { tree, orig: side.orig });
  return withoutGitignoresFrom(importer, fixed, fixed.steps.length - fixup.newPatches.length);
}

export async function readBaseSide(reading: BaseReading): Promise<Side> {
  const { workspace, layout, base, ours } = reading;
  const { tree: committed } = base.revision.commit;
  const isUpload = isImport(base.revision.commit.message);
  const tree = isUpload ? committed : await asDiffCarries(reading, await withoutLeftOut(reading, committed));
  const side = await readSide(workspace.importer, { tree, orig: await origOfBase(reading) }, ours.steps);
  if (layout.name === 'unapplied' || layout.name === 'bare') return withoutGitignorePatch(workspace.importer, side);
  return isUpload ? side : withCommitsAsPatches(reading, side);
}
