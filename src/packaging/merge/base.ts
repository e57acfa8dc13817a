// Finds the base of a merge of packages: the newest version that both changelogs have.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { type Changelog, type ChangelogEntry, UNRELEASED } from '../../debian/changelog.ts';
import { mangleVersion } from '../../debian/dep14.ts';
import { packageImportMark, pulledUploadPattern, readPulledUpload } from '../../debian/dgit-marks.ts';
import { fileStem } from '../../debian/names.ts';
import type { Version } from '../../debian/version.ts';
import { importSourcePackage } from '../../dsc/import.ts';
import { readDscFile } from '../../dsc/local-files.ts';
import { readCommit } from '../../git/commit.ts';
import { isAncestor } from '../../git/history.ts';
import { commitId, type CommitId, type ObjectId, shortId } from '../../git/object.ts';
import { listRefs, type RefName, resolveCommit } from '../../git/refs.ts';
import type { Repository } from '../../git/repository.ts';
import { unlessFaulty } from '../../quilt/patched-tree.ts';
import { quietReporter } from '../../system/reporter.ts';
import { readGbpConf } from '../gbp-conf.ts';
import { debianTagName } from '../gbp-tags.ts';
import { type PackageRevision, readRevision } from '../revision.ts';
import type { Workspace } from '../workspace.ts';

export interface MergeBase {
  /** A commit of that version, in any layout. */
  readonly revision: PackageRevision;
  /** Words to follow "from". */
  readonly origin: string;
  /** Where its .dsc was, and so its origs may be. */
  readonly directory?: string;
}

/** Where to look, besides the repository. */
export interface BaseSearch {
  readonly workspace: Workspace;
  readonly head: PackageRevision;
  /** Whether HEAD continues the archive's commits, and not a maintainer's. */
  readonly isApplied: boolean;
  readonly theirs: CommitId;
  /** Tags that a fetch has found, and has yet to make. */
  readonly newTags: ReadonlyMap<RefName, ObjectId>;
  /** Where a .dsc may be. */
  readonly directories: readonly string[];
}

/** Two people can give one number to different uploads. A corrected entry keeps either its words or its date. */
function isSameUpload(ours: ChangelogEntry, theirs: ChangelogEntry): boolean {
  const body = ({ changes }: ChangelogEntry): string => changes.replace(/^.*/, '').trim().split(/\s+/).join(' ');
  const signature = ({ maintainer, date }: ChangelogEntry): string => `${maintainer} ${date}`;
  if (ours.distribution === UNRELEASED && theirs.distribution !== UNRELEASED) return false;
  return body(ours) === body(theirs) || signature(ours) === signature(theirs);
}

export function newestCommonEntry(ours: Changelog, theirs: Changelog): ChangelogEntry | undefined {
  const own = new Map(ours.entries.toReversed().map((entry) => [entry.version, entry]));
  for (const entry of theirs.newestFirst()) {
    const found = own.get(entry.version);
    if (found && isSameUpload(found, entry)) return entry;
  }
  return undefined;
}

type Candidate = readonly [commit: CommitId, origin: string, directory?: string];

/** A merge has the upload as its last parent. */
async function pulledEarlier({ workspace: { repository }, head }: BaseSearch, version: Version): Promise<Candidate[]> {
  const pattern = `--grep=${pulledUploadPattern(head.entry.source, version)}`;
  const found = await repository.gitText(['rev-list', '-n1', '-E', pattern, head.commit.id, '--']);
  if (!found) return [];
  const { id, message, parents } = await readCommit(repository.objects, commitId(found));
  const upload = readPulledUpload(message)?.kind === 'merge' ? parents.at(-1) : id;
  return upload ? [[upload, `the earlier pull ${shortId(id)}`]] : [];
}

async function tagged({ workspace, head, newTags, isApplied }: BaseSearch, version: Version): Promise<Candidate[]> {
  const { repository } = workspace;
  const configured = debianTagName(await readGbpConf(repository, head.tree), 'import-dsc', version);
  const name = mangleVersion(version);
  const patterns = [configured, `*/${name}`, `archive/*/${name}`, name, `v${name}`].map((each) => `refs/tags/${each}`);
  const incoming = [...newTags].filter(([ref]) => ref.startsWith('refs/tags/') && ref.endsWith(`/${name}`));
  const rank = (ref: string): number =>
    (ref.startsWith('refs/tags/archive/') === isApplied ? 0 : 2) + (ref === patterns[0] ? 0 : 1);
  const tags = [...(await listRefs(repository, patterns)), ...incoming].sort(([a], [b]) => rank(a) - rank(b));
  const commits = await Promise.all(tags.map(([, id]) => resolveCommit(repository, id)));
  return tags.flatMap(([ref], index) =>
    commits[index] ? [[commits[index], `the tag ${ref.slice('refs/tags/'.length)}`]] : [],
  );
}

/** Later commits may still have the version in their changelog, so only the import's own mark will do. */
export async function findImport(
  repository: Repository,
  source: string,
  version: Version,
  starts: readonly string[],
): Promise<CommitId | undefined> {
  const marks = (['unpatched', 'package'] as const).map((kind) => `--grep=${packageImportMark(kind, source, version)}`);
  const found = await repository.gitText(['rev-list', '-n1', '-F', ...marks, ...starts, '--']);
  return found ? commitId(found) : undefined;
}

async function imported(
  { workspace: { repository }, head }: BaseSearch,
  version: Version,
  starts: readonly string[],
): Promise<Candidate[]> {
  const found = await findImport(repository, head.entry.source, version, starts);
  return found ? [[found, `the import ${shortId(found)}`]] : [];
}

async function dscAtHand({ workspace, head, directories }: BaseSearch, version: Version): Promise<Candidate[]> {
  const importer = { ...workspace.importer, reporter: quietReporter(workspace.reporter) };
  for (const directory of directories) {
    const path = join(directory, `${fileStem(head.entry.source, version)}.dsc`);
    const read = async (): Promise<CommitId> =>
      importSourcePackage(importer, readDscFile(path, importer.limits).dsc, (name) => join(directory, name));
    const commit = existsSync(path) && (await unlessFaulty(read()));
    if (commit) return [[commit, path, directory]];
  }
  return [];
}

/** A commit counts only if its own changelog says that it is that upload. */
export async function baseAt(
  { workspace, head }: BaseSearch,
  entry: ChangelogEntry,
  [commit, origin, directory]: Candidate,
): Promise<MergeBase | undefined> {
  const revision = await unlessFaulty(readRevision(workspace, commit));
  const isIt = revision?.entry.source === head.entry.source && revision.entry.version === entry.version;
  return isIt && isSameUpload(revision.entry, entry) ? { revision, origin, directory } : undefined;
}

/**
 * What HEAD's own history has of the version comes first. If the upload was not made from just that tree, the
 * difference is then something to take in, and not a change of ours that would undo it.
 */
export async function findVersionAtHand(search: BaseSearch, entry: ChangelogEntry): Promise<MergeBase | undefined> {
  const { repository } = search.workspace;
  const [head, { version }] = [search.head.commit.id, entry];
  const tags = await tagged(search, version);
  const inHistory = await Promise.all(tags.map(([commit]) => isAncestor(repository, commit, head)));
  const ownTags = (): Candidate[] => tags.filter((_, index) => inHistory[index]);
  const ownImport = (): Promise<Candidate[]> => imported(search, version, [head]);
  const sources = [
    () => pulledEarlier(search, version),
    ...(search.isApplied ? [ownImport, ownTags] : [ownTags, ownImport]),
    () => tags.filter((_, index) => !inHistory[index]),
    () => imported(search, version, [search.theirs, '--branches', '--remotes']),
    () => dscAtHand(search, version),
  ];
  for (const source of sources) {
    for (const candidate of await source()) {
      const base = await baseAt(search, entry, candidate);
      if (base) return base;
    }
  }
  return undefined;
}
