// The origs that pristine-tar keeps. Its branch is rarely checked out, so after a plain `git pull` the local one is
// behind the forge's. Both are read, and pristine-tar is shown just the commit that it is to work on.
import { existsSync, mkdirSync, renameSync } from 'node:fs';
import { extname, join } from 'node:path';
import { isOrigOf, parseOrigName } from '../debian/names.ts';
import type { UpstreamVersion } from '../debian/version.ts';
import { readCommit, readCommitTree, userSignature, writeCommit } from '../git/commit.ts';
import { withLiveAttributes } from '../git/export-attributes.ts';
import { isAncestor } from '../git/history.ts';
import { commitId, type CommitId, type ObjectId } from '../git/object.ts';
import { listTips, refName, type RefName } from '../git/refs.ts';
import type { Repository } from '../git/repository.ts';
import { listDirectory, writeFileAtomically } from '../system/files.ts';
import type { Environment } from '../system/programs.ts';
import { sideBySide } from '../system/promises.ts';
import { withScratchDirectory } from '../system/scratch.ts';
import { NO_ARCHIVER_SETTINGS } from './tar/archiver-settings.ts';
import type { Importer } from './importer.ts';

export const PRISTINE_TAR_BRANCH = refName('refs/heads/pristine-tar');
export const PRISTINE_TAR_REFS = [PRISTINE_TAR_BRANCH, 'refs/remotes/*/pristine-tar'];

/** Of several remotes' branches: the one that the local branch tracks, else that of HEAD's remote, else origin's. */
async function forgeBranch(repository: Repository, remote: readonly RefName[]): Promise<RefName | undefined> {
  if (remote.length < 2) return remote[0];
  const format = '--format=%(HEAD)%(refname) %(upstream:remotename)';
  const branches = await repository.gitText(['for-each-ref', format, 'refs/heads']);
  const remoteOf = (pattern: RegExp): string | undefined => pattern.exec(branches)?.[1];
  const names = [remoteOf(/^.refs\/heads\/pristine-tar (.+)/m), remoteOf(/^\*\S+ (.+)/m), 'origin'];
  return (
    names.map((name) => refName(`refs/remotes/${name}/pristine-tar`)).find((ref) => remote.includes(ref)) ?? remote[0]
  );
}

export interface PristineTarBranches {
  readonly local: CommitId | undefined;
  readonly forge: CommitId | undefined;
  /** The local one, the forge's, and then those of other remotes, without repeats. */
  readonly tips: readonly CommitId[];
}

export async function readPristineTarBranches(repository: Repository): Promise<PristineTarBranches> {
  const refs = await listTips(repository, PRISTINE_TAR_REFS);
  const remote = [...refs.keys()].filter((ref) => ref !== PRISTINE_TAR_BRANCH);
  const forgeRef = await forgeBranch(repository, remote);
  const [local, forge] = [refs.get(PRISTINE_TAR_BRANCH), forgeRef && refs.get(forgeRef)];
  return { local, forge, tips: [...new Set([local, forge, ...refs.values()])].flatMap((tip) => tip ?? []) };
}

export interface PristineOrig {
  readonly name: string;
  readonly isSigned: boolean;
  /** The commit of a pristine-tar branch that has it. */
  readonly tip: CommitId;
  readonly delta: ObjectId;
}

/** An orig may have been stored again, or in another compression. Then the one that was stored last counts. */
async function storedLast(repository: Repository, rivals: readonly PristineOrig[]): Promise<PristineOrig[]> {
  if (new Set(rivals.map(({ delta }) => delta)).size === 1)
    return rivals.toSorted((a, b) => Number(b.isSigned) - Number(a.isSigned)).slice(0, 1);
  const tips = rivals.map(({ tip }) => tip);
  const paths = rivals.map(({ name }) => `${name}.delta`);
  const changes = await repository.gitText([
    'rev-list',
    '--date-order',
    '--full-history',
    '--no-merges',
    ...tips,
    '--',
    ...paths,
  ]);
  for (const id of changes.split('\n').filter(Boolean)) {
    const { parents } = await readCommit(repository.objects, commitId(id));
    const [now, before] = await Promise.all(
      [commitId(id), ...parents].map(async (each) => (await readCommitTree(repository.objects, each)).list()),
    );
    const stored = rivals.find(
      ({ name, delta }) => now?.get(`${name}.delta`)?.id === delta && before?.get(`${name}.delta`)?.id !== delta,
    );
    if (stored) return [stored];
  }
  return rivals.slice(0, 1);
}

/** The origs of a version that any pristine-tar branch has, one for each component. */
export async function pristineOrigs(
  repository: Repository,
  source: string,
  upstreamVersion: UpstreamVersion,
): Promise<PristineOrig[]> {
  const byComponent = new Map<string | undefined, PristineOrig[]>();
  for (const tip of (await readPristineTarBranches(repository)).tips) {
    const files = await (await readCommitTree(repository.objects, tip)).list();
    for (const [file, { id }] of files) {
      const name = /^(.*)\.delta$/.exec(file)?.[1] ?? '';
      if (!isOrigOf(name, source, upstreamVersion)) continue;
      const component = parseOrigName(name)?.component;
      const orig = { name, isSigned: files.has(`${name}.asc`), tip, delta: id };
      byComponent.set(component, [...(byComponent.get(component) ?? []), orig]);
    }
  }
  return (await Promise.all(Array.from(byComponent.values(), (rivals) => storedLast(repository, rivals)))).flat();
}

export interface StoredTarball {
  /** Old deltas do not record it. */
  readonly sha256: string | undefined;
  /** How many files and directories it has. */
  readonly members: number;
}

/** What a delta says of its tarball. */
export async function describeStored(
  { objects, programs }: Repository,
  { delta }: PristineOrig,
): Promise<StoredTarball> {
  const options = { input: await objects.read(delta, 'blob'), env: NO_ARCHIVER_SETTINGS, allow: 'any' } as const;
  const read = (member: string): Promise<string> => programs.text('tar', ['-xzOf', '-', member], options);
  const [checksum, manifest] = await Promise.all([read('sha256sum'), read('manifest')]);
  return { sha256: /^[0-9a-f]{64}/.exec(checksum)?.[0], members: manifest.split('\n').length };
}

/** Writes the signature that is stored with an orig into `directory`. */
export async function checkOutSignature(
  { objects }: Repository,
  { name, tip }: PristineOrig,
  directory: string,
): Promise<void> {
  const signature = await (await readCommitTree(objects, tip)).readFile(`${name}.asc`);
  if (signature) writeFileAtomically(join(directory, `${name}.asc`), signature);
}

/** The suffix, such as `xz`, of the tarball that was stored last. gbp's `compression = auto` follows it. */
export async function lastStoredSuffix(repository: Repository): Promise<string | undefined> {
  const { tips } = await readPristineTarBranches(repository);
  if (tips.length === 0) return undefined;
  const subject = await repository.gitText([
    'rev-list',
    '-n1',
    '--date-order',
    '--no-merges',
    '--format=%s',
    ...tips,
    '--',
  ]);
  return extname(subject).slice(1) || undefined;
}

function refsAt(tip: CommitId | undefined): Map<string, CommitId> {
  return new Map(tip ? [[PRISTINE_TAR_BRANCH, tip]] : []);
}

async function regenerate(repository: Repository, { name, isSigned, tip }: PristineOrig, directory: string) {
  const args = [...(isSigned ? ['-s', join(directory, `${name}.asc`)] : []), 'checkout', join(directory, name)];
  const run = (isDefused: boolean) =>
    withLiveAttributes(repository, (env) => repository.programs.run('pristine-tar', args, { env }), {
      refs: refsAt(tip),
      isDefused,
    });
  await run(false).catch((error: unknown) => {
    if (!existsSync(join(repository.location.commonDirectory, 'info/attributes'))) throw error;
    return run(true);
  });
}

/** Regenerates origs into `directory`, with their signatures. Either all of them arrive, whole, or none does. */
export async function checkOutPristineOrigs(
  { repository, reporter }: Importer,
  origs: readonly PristineOrig[],
  directory: string,
): Promise<void> {
  if (origs.length === 0) return;
  mkdirSync(directory, { recursive: true });
  await withScratchDirectory(directory, async (scratch) => {
    await sideBySide(origs.map((orig) => regenerate(repository, orig, scratch)));
    for (const name of listDirectory(scratch)) renameSync(join(scratch, name), join(directory, name));
  });
  reporter.info(`took ${origs.map(({ name }) => name).join(', ')} from pristine-tar`);
}

export interface PristineTarBase {
  /** Where the local branch is now. */
  readonly local: CommitId | undefined;
  /** It has the history of both the local branch and the forge's. Undefined if there is neither. */
  readonly tip: CommitId | undefined;
}

/** The commit on which to store a new orig. Branches that have diverged are merged; no ref moves. */
export async function pristineTarBase(repository: Repository): Promise<PristineTarBase> {
  const { objects } = repository;
  const { local, forge } = await readPristineTarBranches(repository);
  if (!local || !forge || (await isAncestor(repository, forge, local))) return { local, tip: local ?? forge };
  if (await isAncestor(repository, local, forge)) return { local, tip: forge };
  const [ours, tree] = await Promise.all([readCommitTree(objects, local), readCommitTree(objects, forge)]);
  const published = await tree.list();
  // An orig that both have stored is taken whole from the forge, as others may have used it.
  for (const [name, entry] of await ours.list())
    if (!published.has(name.replace(/\.(?:id|asc)$/, '.delta'))) await tree.set(name, entry);
  const merge = { tree: await tree.write(), parents: [local, forge], message: "Merge the forge's pristine-tar\n" };
  return { local, tip: writeCommit(objects, { ...merge, ...(await userSignature(repository)) }) };
}

/**
 * Stores the orig at `path`, and any `.asc` beside it, in a commit on top of `tip`, and returns that. No ref moves.
 * `files` is the commit or tree that has the orig's files.
 *
 * A delta is against what `git archive` writes, and so depends on whether `export-ignore` is defused. This runs
 * pristine-tar as in a plain clone, where most deltas are made and used.
 */
export function commitPristineOrig(
  repository: Repository,
  tip: CommitId | undefined,
  path: string,
  files: ObjectId,
): Promise<CommitId> {
  const { programs } = repository;
  const signature = existsSync(`${path}.asc`) ? ['-s', `${path}.asc`] : [];
  const store = async (env: Environment): Promise<CommitId> => {
    await programs.run('pristine-tar', [...signature, 'commit', path, files], { env });
    return commitId(await programs.text('git', ['rev-parse', PRISTINE_TAR_BRANCH], { env }));
  };
  return withLiveAttributes(repository, store, { refs: refsAt(tip) });
}
