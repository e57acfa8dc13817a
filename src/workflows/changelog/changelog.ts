// Writes the changelog's top entry from the commits, and commits it.
import { readReleaseTables } from '../../config/suites.ts';
import { dirname, join } from 'node:path';
import { fetchedSuites } from '../../archive/last-fetched.ts';
import { suiteOfBranch } from '../../archive/suite-refs.ts';
import { parseChangelog, topEntry, UNRELEASED, type ChangelogEntry } from '../../debian/changelog.ts';
import { changelogMark } from '../../debian/dgit-marks.ts';
import { changelogIdentity, findChangelogIdentity } from '../../debian/identity.ts';
import { UBUNTU_MAINTAINER } from '../../debian/ubuntu-maintainer.ts';
import type { Signature } from '../../git/commit.ts';
import { runEditor } from '../../git/editor.ts';
import { commitId, shortId, type CommitId } from '../../git/object.ts';
import { currentBranch, resolveCommit } from '../../git/refs.ts';
import type { Repository } from '../../git/repository.ts';
import { refusePatchQueue } from '../../packaging/layout/gbp-signs.ts';
import { readGbpConf } from '../../packaging/gbp-conf.ts';
import { warnOfGbpConf } from '../../packaging/gbp-keys.ts';
import { refuseGitOperation } from '../../packaging/rebase/checkout.ts';
import { refuseUnfinishedEditing } from '../../packaging/rebase/state.ts';
import { readRevision, type PackageRevision } from '../../packaging/revision.ts';
import type { Workspace } from '../../packaging/workspace.ts';
import { editText } from '../../quilt/package-tree.ts';
import { commitTree } from '../../quilt/quilt-package.ts';
import { DgitError, errorMessage } from '../../system/error.ts';
import { uniqueSuffix } from '../../system/files.ts';
import { abbreviateLines } from '../../system/reporter.ts';
import { removeTree } from '../../system/scratch.ts';
import { command } from '../../system/shell.ts';
import { writeEntry, type EntryFacts, type EntryRequest, type WrittenEntry } from './entry.ts';
import { lastRelease } from './history.ts';
import { planMaintainer } from './maintainer.ts';
import { needsNoEntry, startEntry } from './parent/entry.ts';
import { fastForwardedParent, type ParentMerge, readPulls } from './parent/merge.ts';
import { readReleaseTags } from './release-tags.ts';
import { readChangelogSettings, type ChangelogSettings } from './settings.ts';
import { changelogTrailer, committingSignature } from './trailer.ts';
import { findUnlistedCommits, type CommitItem, type UnlistedCommits } from './unlisted.ts';
import { checkOutChangelog, readChangelogFile, treeWithChangelog, type ChangelogFile } from './work-tree.ts';

export interface ChangelogRequest extends EntryRequest {
  /** A revision, as the user typed it. */
  readonly since?: string;
  /** git pathspecs, from the top of the work tree. */
  readonly paths?: readonly string[];
  readonly useEditor?: boolean;
}

export interface ChangelogPlan {
  readonly revision: PackageRevision;
  readonly file: ChangelogFile;
  readonly unlisted: UnlistedCommits;
  readonly entry: WrittenEntry;
  readonly settings: ChangelogSettings;
  readonly signature: Signature;
  readonly useEditor: boolean;
  /** Whether the entry is finished by this run, which needs a commit even if its text stays. */
  readonly closesEntry: boolean;
  readonly merge: ParentMerge | undefined;
  /** The parent's upload, if HEAD has no change from it. */
  readonly sameAsParent: ChangelogEntry | undefined;
  readonly ownSuite: string | undefined;
  /** The control files that get Ubuntu as their Maintainer, with their new text. */
  readonly controlFiles: ReadonlyMap<string, string>;
}

async function resolveSince(repository: Repository, since: string, head: CommitId): Promise<CommitId> {
  const commit = await resolveCommit(repository, since);
  const base = commit && (await repository.gitText(['merge-base', commit, head], { allow: [1] }));
  if (base) return commitId(base);
  throw new DgitError(`--since: ${since} ${commit ? 'shares no history with HEAD' : 'is not a commit'}`, {
    hint: 'Name the last commit to leave out. To see them: git log --oneline',
  });
}

/** A misspelt path, or an item's text as dch takes it, would leave every commit out. */
async function requirePaths(repository: Repository, paths: readonly string[]): Promise<void> {
  for (const path of paths) {
    if (await repository.gitText(['rev-list', '-1', 'HEAD', '--', path])) continue;
    throw new DgitError(`no commit has touched the path ${path}`, {
      hint: 'The operands are paths that limit the commits. To write an item yourself: dgit changelog --edit',
    });
  }
}

export async function planChangelog(workspace: Workspace, request: ChangelogRequest): Promise<ChangelogPlan> {
  const { repository, distro } = workspace;
  refuseUnfinishedEditing(repository.location);
  refuseGitOperation(repository);
  await refusePatchQueue(workspace);
  const revision = await readRevision(workspace);
  const settings = readChangelogSettings(await readGbpConf(repository, revision.tree));
  const [file, tags, signature, fetched, branch, since] = await Promise.all([
    readChangelogFile(repository, revision),
    readReleaseTags(repository, settings.conf, distro.nominal),
    committingSignature(repository),
    fetchedSuites(repository, revision.entry.source),
    currentBranch(repository),
    request.since === undefined ? undefined : resolveSince(repository, request.since, revision.commit.id),
    requirePaths(repository, request.paths ?? []),
  ]);
  const changelog = file.text === file.committed ? revision.changelog : parseChangelog(file.text);
  const unlisted = await findUnlistedCommits(repository, revision, {
    settings,
    changelog,
    tags,
    since,
    paths: request.paths,
  });
  const trailer = changelogTrailer(settings.usesGitIdentity ? {} : repository.programs.env, signature.author);
  const facts: EntryFacts = {
    revision,
    text: file.text,
    changelog,
    unlisted,
    settings,
    tags,
    fetched,
    tables: readReleaseTables(),
    trailer,
    distro: distro.nominal,
    branchSuite: suiteOfBranch(branch),
    ownSuite: topEntry(changelog).distribution === UNRELEASED ? unlisted.history.ownSuite : undefined,
    defaultSuite: distro.get('default-suite') ?? 'unstable',
  };
  const pulled = await readPulls(workspace, request, facts);
  const { merge } = pulled;
  const started = merge && needsNoEntry(merge, request) ? undefined : startEntry(pulled, request, facts);
  const entry = started ? writeEntry(started.request, started.facts) : { text: file.text, isOpen: false, warnings: [] };
  const written = parseChangelog(entry.text);
  const top = topEntry(written);
  if (entry.text !== file.text && !findChangelogIdentity(top)) {
    throw new DgitError(
      `the entry cannot be signed as "${trailer.replace(/ {2}[^>]*$/, '')}", which is not "Name <email>"`,
      {
        hint: "Say who you are: export DEBFULLNAME='NAME' DEBEMAIL=ADDRESS",
      },
    );
  }
  const closesEntry = request.finish === 'release' && unlisted.history.openVersions.includes(top.version);
  const isIdle = entry.text === file.committed && !closesEntry;
  const isRebuild = merge && 'release' in merge.numbering;
  return {
    revision,
    file,
    unlisted,
    entry,
    settings,
    signature,
    useEditor: request.useEditor ?? false,
    closesEntry,
    merge: started && merge,
    sameAsParent: merge?.isParents && !isRebuild ? merge.parent : isIdle ? fastForwardedParent(facts) : undefined,
    ownSuite: top.distribution === UNRELEASED ? started?.facts.ownSuite : undefined,
    controlFiles: isIdle ? new Map() : await planMaintainer(repository, revision, top, lastRelease(written, 1)),
  };
}

function listOf(items: readonly CommitItem[]): string {
  return abbreviateLines(
    items.map(({ commit, lines }) => `${shortId(commit)} ${lines[0]}`),
    20,
  );
}

function reportChoices({ reporter }: Workspace, plan: ChangelogPlan): void {
  const { unlisted, entry, settings, merge, sameAsParent } = plan;
  const { recognised, outsidePaths, history } = unlisted;
  const doubtful = unlisted.doubtful.filter((item) => merge?.newItems.includes(item) ?? !sameAsParent);
  warnOfGbpConf({ reporter }, settings.conf, 'dch');
  if (settings.refusedLogOptions.length > 0)
    reporter.warn(`git-log in gbp.conf has ${settings.refusedLogOptions.join(' ')}, which is passed over`);
  if (history.isCutShort)
    reporter.warn(
      'this clone is shallow, so older commits may be missing from the entry; to get them: git fetch --unshallow',
    );
  for (const warning of entry.warnings) reporter.warn(warning);
  if (recognised.length > 0) reporter.info(`the changelog has these commits already:${listOf(recognised)}`);
  if (outsidePaths > 0) reporter.info(`commits left out, as they touch only other paths: ${outsidePaths}`);
  if (merge && merge.leftOut.length > 0 && !merge.isParents) {
    reporter.info(
      `these earlier items match no difference from ${merge.parent.version}; if one still holds, add it with "dgit changelog --edit":${abbreviateLines(merge.leftOut, 20)}`,
    );
  }
  if (sameAsParent)
    reporter.info(`nothing of ours remains: the parent's ${sameAsParent.version} can be taken as it is`);
  if (doubtful.length > 0) {
    reporter.info(
      `these commits are older than an item written by hand; if it covers them, delete theirs with "dgit changelog --edit":${listOf(doubtful)}`,
    );
  }
}

function reportIdle({ reporter }: Workspace, { entry, sameAsParent }: ChangelogPlan): void {
  if (sameAsParent) return reporter.info('no entry was written; --increment starts one anyway');
  const { version, distribution } = topEntry(parseChangelog(entry.text));
  const isFinished = distribution !== UNRELEASED && !entry.isOpen;
  reporter.info(
    isFinished
      ? `nothing to do: there is no new change since ${version} was released to ${distribution}; --increment starts an entry anyway`
      : `nothing to do: the entry for ${version} is up to date`,
  );
}

export async function describeChangelog(workspace: Workspace, plan: ChangelogPlan): Promise<void> {
  const { entry, file, useEditor, closesEntry } = plan;
  reportChoices(workspace, plan);
  if (entry.text === file.committed && !useEditor && !closesEntry) return reportIdle(workspace, plan);
  workspace.reporter.info(topEntry(parseChangelog(entry.text)).text.trimEnd());
  for (const path of plan.controlFiles.keys())
    workspace.reporter.info(`would make ${UBUNTU_MAINTAINER} the Maintainer in ${path}`);
  workspace.reporter.info(`would ${useEditor ? 'open that in an editor, and commit it' : 'commit that entry'}`);
}

/** The message names the commits, since after a rebase nothing else tells which ones this run dealt with. */
function commitMessage({ revision, settings, unlisted, entry, ownSuite }: ChangelogPlan, top: ChangelogEntry): string {
  const isReleased = top.distribution !== UNRELEASED && !entry.isOpen;
  const format = settings.commitMessage ?? `Update changelog for %(version)s${isReleased ? ' release' : ''}`;
  const items = [...unlisted.items, ...unlisted.recognised].map(({ lines }) => `  * ${lines.join('\n    ')}`);
  const mark = changelogMark({ upTo: revision.commit.id, isOpen: entry.isOpen, ownSuite });
  return [format.replaceAll('%(version)s', top.version), items.join('\n'), mark].filter(Boolean).join('\n\n');
}

/** What the user has typed is kept in `draft` until it is committed. */
async function edited(repository: Repository, { entry }: ChangelogPlan, draft: string): Promise<string> {
  const text = await runEditor(repository, draft, entry.text);
  if (text !== entry.text) changelogIdentity(topEntry(parseChangelog(text)));
  return text;
}

async function commitEntry(workspace: Workspace, plan: ChangelogPlan, text: string): Promise<void> {
  const { repository, reporter } = workspace;
  const { revision, file, signature } = plan;
  // Items that were deleted in the editor must not come back, so that too is recorded.
  if (text === file.committed && text === plan.entry.text && !plan.closesEntry) return reportIdle(workspace, plan);
  const top = topEntry(parseChangelog(text));
  const tree = await treeWithChangelog(revision, file, text);
  for (const [path, control] of plan.controlFiles) await editText(tree, path, () => control);
  const commit = await commitTree(tree, [revision.commit.id], signature, commitMessage(plan, top));
  const closing = `dgit ok: the entry for ${top.version} (${top.distribution}) is committed as ${shortId(commit)}`;
  await checkOutChangelog(repository, revision, file, commit, closing);
  reporter.info(top.text.trimEnd());
  if (file.text !== file.committed) reporter.info(`your uncommitted edit of ${file.path} is in the commit`);
  for (const path of plan.controlFiles.keys()) reporter.info(`the Maintainer in ${path} is now ${UBUNTU_MAINTAINER}`);
  reporter.info(closing);
}

export async function applyChangelog(workspace: Workspace, plan: ChangelogPlan): Promise<void> {
  const { repository } = workspace;
  reportChoices(workspace, plan);
  if (!plan.useEditor) return commitEntry(workspace, plan, plan.entry.text);
  // Editors know a changelog by the end of its path.
  const draft = join(repository.location.gitDirectory, `CHANGELOG_EDIT-${uniqueSuffix()}`, 'debian/changelog');
  try {
    await commitEntry(workspace, plan, await edited(repository, plan, draft));
  } catch (error) {
    if (!(error instanceof DgitError)) throw error;
    const recovery = command`cp ${draft} ${join(repository.location.top, plan.file.path)}`;
    throw new DgitError(errorMessage(error), {
      hint: `Nothing was committed. To go on from your text: ${recovery}\nThen correct it, and run: dgit changelog`,
      cause: error,
    });
  }
  removeTree(dirname(dirname(draft)));
}
