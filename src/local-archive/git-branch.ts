// Keeps refs/dgit/SUITE in step with the suite. dgit prefers the branch to the archive wherever it is ahead, as an upload
// may be on its way. So when a suite goes back, its branch must go forward, to a commit that has the older files.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { readHistoryInput } from '../archive/history-input.ts';
import { serverSuiteRef } from '../archive/server-refs.ts';
import { GitConfig, readConfigSources } from '../config/git-config.ts';
import { readLimits } from '../config/limits.ts';
import { parseDsc } from '../debian/dsc.ts';
import { splitWords } from '../debian/text.ts';
import { compareVersions } from '../debian/version.ts';
import { importSourcePackage } from '../dsc/import.ts';
import { readCommit, userSignature, writeCommit } from '../git/commit.ts';
import { isAncestor } from '../git/history.ts';
import { type CommitId, isCommitId } from '../git/object.ts';
import { listTips, type RefName, refName, resolveCommit } from '../git/refs.ts';
import { openRepository, type Repository } from '../git/repository.ts';
import { quietReporter } from '../system/reporter.ts';
import type { ArchiveAccess } from './change.ts';
import type { HeldPackage, Holding } from './contents.ts';
import { pathIn } from './layout.ts';

export interface BranchUpdate {
  readonly branch: RefName;
  readonly from: CommitId | undefined;
  /** For `git update-ref --stdin`. */
  readonly commands: string;
}

/** Where a suite's branch waits while the suite lacks the package, so that a clone finds none and no commit is lost. */
function removedRef(suite: string): RefName {
  return refName(`refs/dgit-ts/removed/${suite}`);
}

async function importSource(
  { reporter, archive }: ArchiveAccess,
  repository: Repository,
  { path }: HeldPackage,
): Promise<CommitId> {
  const limits = readLimits(new GitConfig(await readConfigSources(repository.programs, false)));
  const importer = { repository, reporter: quietReporter(reporter), limits, vendors: [archive.distro.toLowerCase()] };
  return importSourcePackage(importer, parseDsc(readFileSync(path), path), (name) => join(dirname(path), name));
}

/** The commit with the source's files that descends from `tip`. Undefined if there is no need for a branch. */
async function chooseCommit(
  access: ArchiveAccess,
  repository: Repository,
  suite: string,
  source: HeldPackage,
  tip: CommitId | undefined,
): Promise<CommitId | undefined> {
  const { objects } = repository;
  const [field = ''] = splitWords(source.stanza.get('Dgit') ?? '');
  const named = isCommitId(field) ? await resolveCommit(repository, field) : undefined;
  if (!tip || (named && (await isAncestor(repository, tip, named)))) return named;
  const { entry, tree: tipTree } = await readHistoryInput(objects, tip, 'the branch of the suite');
  // Whoever fetches imports a newer source that was not pushed, and joins it to the branch.
  if (!named && compareVersions(entry.version, source.version) < 0) return tip;
  const commit = named ?? (await importSource(access, repository, source));
  const { tree } = await readCommit(objects, commit);
  if (tree === tipTree && (!named || (await isAncestor(repository, named, tip)))) return tip;
  const message = `Record ${source.name} (${source.version}) in archive suite ${suite}\n\nIt takes the place of ${entry.version}.\n`;
  return writeCommit(objects, { tree, parents: [commit, tip], ...(await userSignature(repository)), message });
}

/** Writes any commits that are needed, and moves no ref. */
export async function planBranchUpdate(
  access: ArchiveAccess,
  suite: string,
  { name, source }: Holding,
): Promise<BranchUpdate | undefined> {
  const { programs, archive } = access;
  const directory = pathIn(archive, 'repositories', `${name}.git`);
  if (!existsSync(directory)) return undefined;
  const identity = Object.fromEntries(
    ['AUTHOR', 'COMMITTER'].flatMap((role) => [
      [`GIT_${role}_NAME`, 'Archive'],
      [`GIT_${role}_EMAIL`, 'archive@localhost'],
    ]),
  );
  const env = { ...programs.env, ...identity, GIT_DIR: directory, GIT_WORK_TREE: undefined };
  const repository = await openRepository(programs.with({ cwd: directory, env }));
  try {
    const [branch, removed] = [serverSuiteRef(suite), removedRef(suite)];
    const tips = await listTips(repository, [branch, removed]);
    const from = tips.get(branch);
    if (!source) return from && { branch, from, commands: `update ${removed} ${from}\ndelete ${branch} ${from}\n` };
    const to = await chooseCommit(access, repository, suite, source, from ?? tips.get(removed));
    await repository.objects.flush();
    if (!to || to === from) return undefined;
    return { branch, from, commands: from ? `update ${branch} ${to} ${from}\n` : `create ${branch} ${to}\n` };
  } finally {
    repository.objects.close();
  }
}
