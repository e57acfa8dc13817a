// Which version a pull merges from. A wrong base would undo changes or bring back old ones, so there is no guessing.
import { dirname, resolve } from 'node:path';
import { UnknownSuiteError } from '../../archive/query.ts';
import { readReleaseTables } from '../../config/suites.ts';
import { type Changelog, type ChangelogEntry, UNRELEASED } from '../../debian/changelog.ts';
import { compareVersions, withoutRevision } from '../../debian/version.ts';
import { importSourcePackage } from '../../dsc/import.ts';
import { locateFiles, readDscFile } from '../../dsc/local-files.ts';
import { isAncestor } from '../../git/history.ts';
import { commitId, type CommitId, shortId } from '../../git/object.ts';
import { resolveCommit } from '../../git/refs.ts';
import {
  baseAt,
  type BaseSearch,
  findVersionAtHand,
  type MergeBase,
  newestCommonEntry,
} from '../../packaging/merge/base.ts';
import { type PackageRevision, readRevision } from '../../packaging/revision.ts';
import { type Checkout, openWorkspace } from '../../packaging/workspace.ts';
import { unlessFaulty } from '../../quilt/patched-tree.ts';
import { DgitError, explain } from '../../system/error.ts';
import { silentReporter } from '../../system/reporter.ts';
import { isDscOperand, type Incoming, type IncomingRequest } from './incoming.ts';
import { BASE_OPTION, unavailable } from './no-base.ts';
import { isRolledBack } from './rolled-back.ts';
import { findStableUpdate, stableUpdateError } from './stable-update.ts';
import { DIRECT_ACCESS } from './suite-access.ts';

export interface ChosenBase extends MergeBase {
  /** Whether it is git's own merge base. */
  readonly isFork?: boolean;
  /** Whether it is their own upload, which only HEAD's changelog says that HEAD has. */
  readonly isOnlyClaimed?: boolean;
  /** Set if it is a stable update that stands in for this version, which both have but which cannot be had. */
  readonly updateOf?: ChangelogEntry;
}

export interface BaseQuestion extends BaseSearch {
  readonly checkout: Checkout;
  readonly incoming: Incoming;
  readonly request: IncomingRequest;
  /** The search adds each suite that may have the base and could not be read, with the reason. */
  readonly unreadSuites: Map<string, string>;
}

function entryFor(changelog: Changelog, version: string): ChangelogEntry | undefined {
  for (const entry of changelog.newestFirst()) if (entry.version === version) return entry;
  return undefined;
}

/** An entry names the suite that it was uploaded to. From `unstable` it may since have gone into a release. */
function suitesThatMayHave({ distribution }: ChangelogEntry): string[] {
  const [suite = UNRELEASED] = distribution.split(' ');
  if (suite !== 'unstable' && suite !== 'sid') return suite === UNRELEASED ? [] : [suite];
  const tables = readReleaseTables();
  return [suite, ...['testing', 'stable', 'oldstable'].flatMap((name) => tables.find(name)?.series ?? [])];
}

async function findInArchive(question: BaseQuestion, entry: ChangelogEntry): Promise<MergeBase | undefined> {
  const { workspace, checkout, request, head } = question;
  const quiet = { ...workspace.host, downloads: 'temporary', reporter: silentReporter } as const;
  const { source } = head.entry;
  const { access = DIRECT_ACCESS } = request;
  const lists = async (suite: string): Promise<boolean> => {
    const versions = await access.versions(openWorkspace(quiet, checkout, suite), source);
    return versions.some(({ version }) => version === entry.version);
  };
  const unlessUnread = <T>(suite: string, work: Promise<T>): Promise<T | undefined> =>
    work.catch((error: unknown) => {
      if (!(error instanceof DgitError)) throw error;
      // The entry may name a suite of some distro that this user has no settings for.
      const isAnswer = error instanceof UnknownSuiteError || error.kind === 'absent' || error.kind === 'configuration';
      if (!isAnswer) question.unreadSuites.set(suite, error.message);
      return undefined;
    });
  for (const [index, suites] of suitesThatMayHave(entry).entries()) {
    const asked = { ...request, source, suites };
    // The first suite is fetched in any case, as its git server keeps the tags of versions that the archive has dropped.
    if (index > 0 && !(await unlessUnread(suites, lists(suites)))) continue;
    const fetched = await unlessUnread(suites, access.fetch(quiet, checkout, asked));
    if (!fetched) continue;
    const newTags = new Map(fetched.updates.flatMap(({ ref, to }) => (to ? [[ref, to] as const] : [])));
    const found =
      (await baseAt(question, entry, [fetched.tip.commit, `the suite ${fetched.canonicalSuite}`])) ??
      (await findVersionAtHand({ ...question, newTags, theirs: fetched.tip.commit, directories: [] }, entry));
    if (found) return found;
  }
  for (const [suite, reason] of question.unreadSuites)
    workspace.reporter.warn(`cannot look for the base ${entry.version} in ${suite}: ${reason}`);
  return undefined;
}

async function findAnywhere(question: BaseQuestion, entry: ChangelogEntry): Promise<MergeBase | undefined> {
  return (await findVersionAtHand(question, entry)) ?? findInArchive(question, entry);
}

async function givenBase(question: BaseQuestion, given: string): Promise<MergeBase> {
  const { workspace, head, incoming } = question;
  const { repository, importer, host, reporter } = workspace;
  const read = async (commit: CommitId, origin: string): Promise<MergeBase> => {
    const revision = await readRevision(workspace, commit).catch((error: unknown) => {
      throw explain(error, `--base=${given} is no package`, 'Name a commit of the packaging branch.');
    });
    if ([head, incoming.revision].some(({ entry }) => entry.source === revision.entry.source))
      return { revision, origin };
    throw new DgitError(`--base=${given} is the package ${revision.entry.source}`, {
      hint: `Name a version of ${head.entry.source}.`,
    });
  };
  if (isDscOperand(given)) {
    const path = resolve(host.programs.cwd, given);
    const { dsc } = readDscFile(path, importer.limits);
    const pathOf = await locateFiles(dsc, path, workspace.buildProductsDirectory, reporter);
    return { ...(await read(await importSourcePackage(importer, dsc, pathOf), given)), directory: dirname(path) };
  }
  const entry = entryFor(head.changelog, given) ?? entryFor(incoming.revision.changelog, given);
  if (entry) {
    const found =
      (await baseAt(question, entry, [question.theirs, incoming.name])) ?? (await findAnywhere(question, entry));
    if (found) return found;
    throw unavailable(question, entry, 'the base that you have named');
  }
  const commit = await resolveCommit(repository, given);
  if (commit) return read(commit, `the commit ${shortId(commit)}`);
  throw new DgitError(`--base=${given} is no commit, and no version in either changelog`, {
    hint: `Give ${BASE_OPTION}. An epoch is part of the version.`,
  });
}

/** git's merge base, if that is a package which HEAD still builds on. The imports of two versions may share only an orig. */
async function findFork({ workspace, head, theirs }: BaseQuestion): Promise<PackageRevision | undefined> {
  const listing = await workspace.repository.gitText(['merge-base', '--all', head.commit.id, theirs], { allow: [1] });
  for (const id of listing.split('\n').filter(Boolean)) {
    const revision = await unlessFaulty(readRevision(workspace, commitId(id)));
    if (revision?.entry.source !== head.entry.source) continue;
    if (!(await isRolledBack(workspace.repository, revision, head))) return revision;
  }
  return undefined;
}

/** The commit that first had a version on top of its changelog, for a hint. */
async function guessCommit(
  { workspace, head }: BaseQuestion,
  { source, version, distribution }: ChangelogEntry,
): Promise<string[]> {
  const search = ['log', '--first-parent', '-n1', '--format=%h', `-S${source} (${version}) ${distribution};`];
  const found = await workspace.repository.gitText([...search, head.commit.id, '--', 'debian/changelog']);
  return found ? [`The commit ${found} finished that entry. If that is what was uploaded: --base=${found}`] : [];
}

/** Undefined if neither the changelogs nor the histories have anything in common. */
export async function chooseBase(question: BaseQuestion, given: string | undefined): Promise<ChosenBase | undefined> {
  if (given !== undefined) return givenBase(question, given);
  const { workspace, head, incoming, isApplied } = question;
  const theirs = incoming.revision;
  const fork = await findFork(question);
  const atFork = fork && {
    revision: fork,
    origin: `the commit ${shortId(fork.commit.id)}, which both histories have`,
    isFork: true,
  };
  if (fork?.commit.id === theirs.commit.id) return atFork;
  const common = newestCommonEntry(head.changelog, theirs.changelog);
  if (!common) return atFork;

  if (fork && entryFor(fork.changelog, common.version)) {
    const { version, distribution } = fork.entry;
    if (distribution === UNRELEASED || entryFor(theirs.changelog, version)) return atFork;
    // The archive's history says that their upload follows the fork, but their changelog shows that it lacks it. That is
    // the archive's own affair if the fork was only imported, but one that was pushed from git is work to be kept.
    const isPushed =
      !isApplied ||
      (await workspace.repository.gitText(['tag', '--points-at', fork.commit.id, '--list', 'archive/*'])) !== '';
    const earlier = isPushed ? await findAnywhere(question, common) : undefined;
    if (!earlier)
      workspace.reporter.warn(
        `${theirs.entry.version} has replaced ${version} without its changelog entry, and may lack its changes`,
      );
    return earlier ?? atFork;
  }

  if (common.version === theirs.entry.version) {
    // Only what HEAD's own history has of this version can show that the upload has more.
    const found = await findVersionAtHand({ ...question, theirs: head.commit.id, directories: [] }, common);
    if (found && (await isAncestor(workspace.repository, found.revision.commit.id, head.commit.id))) return found;
    return (isApplied ? atFork : undefined) ?? { revision: theirs, origin: incoming.name, isOnlyClaimed: true };
  }
  const found = await findAnywhere(question, common);
  if (found) return found;
  const update = await findStableUpdate(question, common);
  if (!update)
    throw unavailable(
      question,
      common,
      'the newest version that both changelogs have',
      await guessCommit(question, common),
    );
  // Fixes go into unstable before they go into stable, so a later upstream release has them.
  if (compareVersions(withoutRevision(theirs.entry.version), withoutRevision(update.revision.entry.version)) > 0)
    return update;
  throw stableUpdateError(
    question,
    common,
    update.revision.entry.version,
    `check that ${theirs.entry.version} has them`,
  );
}
