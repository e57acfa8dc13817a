// Whether HEAD contains the archive's upload, and on what proof. A changelog entry is none, as anyone can copy one.
import { archiveTagName, dep14TagName, mangleVersion } from '../../debian/dep14.ts';
import { pulledUploadPattern, readPulledUpload } from '../../debian/dgit-marks.ts';
import { readCommit, type StoredCommit } from '../../git/commit.ts';
import { isAncestor } from '../../git/history.ts';
import { commitId, type CommitId, type ObjectId, shortId } from '../../git/object.ts';
import { listRefs, type RefName, resolveCommit, tagRef } from '../../git/refs.ts';
import type { Repository } from '../../git/repository.ts';
import { Tree } from '../../git/tree.ts';
import { readText } from '../../quilt/package-tree.ts';
import { unlessFaulty } from '../../quilt/patched-tree.ts';
import { readGbpConf } from '../gbp-conf.ts';
import { debianTagName } from '../gbp-tags.ts';
import { type PackageRevision, readRevision } from '../revision.ts';
import type { Workspace } from '../workspace.ts';
import { differencesFromUpload } from './same-package.ts';

/**
 * - `ancestor`: HEAD descends from the archive's commit, or from one of its ancestors that has the same tree.
 * - `pushed`: the git server's tags show that the archive's commit is the dgit view of one of HEAD's.
 * - `pulled`: `dgit pull` has taken in a package with the same tree.
 * - `tagged`: a tag of that version is in HEAD's history, and gives the same package.
 */
export interface Proof {
  readonly kind: 'ancestor' | 'pushed' | 'pulled' | 'tagged';
  /** The commit of HEAD's history that has the upload. */
  readonly commit: CommitId;
  /** Such as `the tag debian/1.0-1`. */
  readonly origin: string;
}

/** A tag of the archive's version in HEAD's history, which is not quite what was uploaded. */
export interface TagDifference {
  readonly tag: string;
  readonly revision: PackageRevision;
  readonly paths: readonly string[];
}

export interface Containment {
  /** Undefined if something of the upload may be lost. */
  readonly proof?: Proof;
  readonly difference?: TagDifference;
  /** Why the git server's tags are no proof, in split view. */
  readonly gapInTags?: string;
}

export interface UploadQuestion {
  readonly head: PackageRevision;
  /** The commit that stands for the suite. */
  readonly upload: CommitId;
  /** Without them the trees are compared, which takes longer. */
  readonly serverRefs?: ReadonlyMap<RefName, ObjectId>;
  /** In split view, as for dgit, the last push's tag counts wherever it is in HEAD's history. */
  readonly isSplit?: boolean;
}

async function byServerTags(
  { repository, distro }: Workspace,
  { head, serverRefs }: UploadQuestion,
  { commit: upload, entry }: PackageRevision,
): Promise<Containment> {
  if (!serverRefs) return {};
  const [dep14Name, archiveName] = [
    dep14TagName(distro.nominal, entry.version),
    archiveTagName(distro.nominal, entry.version),
  ];
  const [previous, previousView] = await Promise.all(
    [dep14Name, archiveName].map(async (name) => {
      const id = serverRefs.get(tagRef(name));
      return id && resolveCommit(repository, id);
    }),
  );
  if (!previous || !previousView)
    return { gapInTags: `the git server has no tag ${previous ? archiveName : dep14Name}` };
  if (previousView !== upload.id) return { gapInTags: `the tag ${archiveName} is not on the archive's commit` };
  if (!(await isAncestor(repository, previous, upload.id)))
    return { gapInTags: `${archiveName} does not contain ${dep14Name}` };
  if (!(await isAncestor(repository, previous, head.commit.id)))
    return { gapInTags: `it does not contain ${dep14Name}` };
  return { proof: { kind: 'pushed', commit: previous, origin: `the tag ${dep14Name}` } };
}

/** Whether a merge has left out one parent's work, as `git merge -s ours` does. `heading` opens the upload's entry. */
async function discards(
  { objects }: Repository,
  merge: StoredCommit,
  parent: CommitId,
  heading: string,
): Promise<boolean> {
  const read = async ({ tree }: StoredCommit) => {
    const root = new Tree(objects, tree);
    return { tree, debian: (await root.entry('debian'))?.id, root };
  };
  const [result, side] = [await read(merge), await read(await readCommit(objects, parent))];
  for (const id of merge.parents.filter((each) => each !== parent)) {
    const other = await read(await readCommit(objects, id));
    if ((['tree', 'debian'] as const).some((key) => result[key] === other[key] && result[key] !== side[key]))
      return true;
  }
  const hasEntry = async ({ root }: typeof side) => (await readText(root, 'debian/changelog')).includes(heading);
  return (await hasEntry(side)) && !(await hasEntry(result));
}

/** Whether a line of history leads from `commit` to HEAD that no merge has discarded. */
async function isKept(
  repository: Repository,
  head: CommitId,
  commit: CommitId,
  { entry }: PackageRevision,
): Promise<boolean> {
  const range = ['rev-list', '--ancestry-path', '--topo-order', '--parents', head, `^${commit}`, '--'];
  const rows = (await repository.gitText(range)).split('\n').filter(Boolean);
  const reached = new Set([head]);
  const onPath = new Set([commit, ...rows.map((row) => row.split(' ', 1)[0])]);
  for (const [id, ...parents] of rows.map((row) => row.split(' ').map(commitId))) {
    if (!id || !reached.has(id)) continue;
    const merge = parents.length > 1 && (await readCommit(repository.objects, id));
    for (const parent of parents.filter((each) => onPath.has(each) && !reached.has(each)))
      if (!merge || !(await discards(repository, merge, parent, `(${entry.version})`))) reached.add(parent);
  }
  return reached.has(commit);
}

async function byAncestry(
  { repository }: Workspace,
  head: CommitId,
  upload: PackageRevision,
): Promise<Proof | undefined> {
  const found = await repository.gitText(['merge-base', head, upload.commit.id], { allow: [1] });
  const base = found && (await readCommit(repository.objects, commitId(found)));
  if (!base || base.tree !== upload.commit.tree) return undefined;
  if (base.id !== upload.commit.id && !(await isKept(repository, head, base.id, upload))) return undefined;
  return { kind: 'ancestor', commit: base.id, origin: `the commit ${shortId(base.id)}` };
}

/** A pull that was left to git has no mark, but has the upload as its last parent. */
async function byPull({ repository }: Workspace, head: CommitId, upload: PackageRevision): Promise<Proof | undefined> {
  const { objects } = repository;
  const patterns = [pulledUploadPattern(upload.entry.source, upload.entry.version), '^Merge from \\S+ \\[dgit\\]$'];
  // Going by debian/ keeps the walk out of upstream's history.
  const walk = [
    'rev-list',
    '--full-history',
    '--sparse',
    '--remove-empty',
    '-E',
    ...patterns.map((each) => `--grep=${each}`),
  ];
  for (const id of (await repository.gitText([...walk, head, '--', 'debian'])).split('\n').filter(Boolean)) {
    const pull = await readCommit(objects, commitId(id));
    const mark = readPulledUpload(pull.message);
    const commit = mark ? pull.id : pull.parents[1];
    if (!commit || (mark ?? (await readCommit(objects, commit))).tree !== upload.commit.tree) continue;
    if (await isKept(repository, head, commit, upload))
      return { kind: 'pulled', commit, origin: `the pull ${shortId(pull.id)}` };
  }
  return undefined;
}

/** The trees are compared, so it does not matter who made a tag, or for which distro. */
async function byTag(workspace: Workspace, head: PackageRevision, upload: PackageRevision): Promise<Containment> {
  const { repository } = workspace;
  const { version } = upload.entry;
  const name = mangleVersion(version);
  const configured = await unlessFaulty(
    readGbpConf(repository, head.tree).then((conf) =>
      (['buildpackage', 'tag', 'import-dsc'] as const).map((each) => debianTagName(conf, each, version)),
    ),
  );
  const patterns = [...(configured ?? []), `*/${name}`, `archive/*/${name}`, name, `v${name}`];
  const tried = new Set<CommitId>();
  let difference: TagDifference | undefined;
  for (const [ref, id] of await listRefs(
    repository,
    patterns.map((each) => `refs/tags/${each}`),
  )) {
    const commit = await resolveCommit(repository, id);
    if (!commit || tried.has(commit)) continue;
    tried.add(commit);
    const revision = await unlessFaulty(readRevision(workspace, commit));
    if (revision?.entry.version !== version || !(await isKept(repository, head.commit.id, commit, upload))) continue;
    const [tag, paths] = [ref.slice('refs/tags/'.length), await differencesFromUpload(workspace, revision, upload)];
    if (paths.length === 0) return { proof: { kind: 'tagged', commit, origin: `the tag ${tag}` } };
    if (paths.length < (difference?.paths.length ?? Infinity)) difference = { tag, revision, paths };
  }
  return { difference };
}

/** Writes objects, and moves no ref. It may obtain the upload's origs, unless the host's `downloads` is `never`. */
export async function findProof(workspace: Workspace, question: UploadQuestion): Promise<Containment> {
  const { head } = question;
  const upload = await unlessFaulty(readRevision(workspace, question.upload));
  if (!upload) return {};
  const byServer = await byServerTags(workspace, question, upload);
  const counts =
    question.isSplit ||
    (byServer.proof && (await isKept(workspace.repository, head.commit.id, byServer.proof.commit, upload)));
  const pushed = counts ? byServer : {};
  const proof =
    pushed.proof ??
    (await byAncestry(workspace, head.commit.id, upload)) ??
    (await byPull(workspace, head.commit.id, upload));
  if (proof) return { proof };
  const tagged = await byTag(workspace, head, upload);
  return tagged.proof ? tagged : { ...pushed, ...tagged };
}
