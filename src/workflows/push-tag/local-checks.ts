// git-debpush's checks of the commit and the work tree.
import { hasUncommittedChanges } from '../../build/preconditions.ts';
import { UNRELEASED } from '../../debian/changelog.ts';
import { readCommit } from '../../git/commit.ts';
import { isAncestor } from '../../git/history.ts';
import { type CommitId, shortId } from '../../git/object.ts';
import { resolveCommit, tagRef } from '../../git/refs.ts';
import { diffTrees } from '../../git/tree-diff.ts';
import { Mode } from '../../git/tree-object.ts';
import { headRef } from '../../packaging/forge/remote.ts';
import { applySeriesWithGit } from '../../packaging/tag2upload/git-apply.ts';
import { isSplittingMode, type QuiltMode } from '../../quilt/mode.ts';
import { isGitignore, upstreamTreeOf, withDebian } from '../../quilt/package-tree.ts';
import { abbreviateList } from '../../system/reporter.ts';
import { command } from '../../system/shell.ts';
import { findUnstitched } from '../../upload/branch-commits.ts';
import { type TagUpload, upstreamTagOf } from './context.ts';
import { type Problem, problem } from './problems.ts';

const DELIBERATE = ['not-fast-forward', 'include-questionable-history', 'fresh-repo'];
const LOCAL_OPTIONS = 'debian/source/local-options';

function checkRequest({ request, release, branch, isCheckedOut }: TagUpload): Problem[] {
  const unknown = request.deliberately.filter((option) => !DELIBERATE.includes(option.replace('--deliberately-', '')));
  const found = unknown.map((option) =>
    problem(
      'unknown-deliberately',
      `${option} is not known, and the service would ignore it`,
      `The known ones are ${DELIBERATE.join(', ')}.`,
    ),
  );
  if (branch === undefined && isCheckedOut)
    found.push(
      problem('detached', 'HEAD is detached, so no branch would be pushed', 'Go to the branch: git switch BRANCH'),
    );
  if (release.suite === UNRELEASED)
    found.push(
      problem('unreleased', `the entry for ${release.version} is ${UNRELEASED}`, 'Finish it: dgit changelog --release'),
    );
  return found;
}

/** The maintainer's last tag, and then a later archive/ tag, show that the branch has taken in dgit's conversion. */
async function checkDgitView({ workspace: { repository, distro }, revision }: TagUpload): Promise<Problem[]> {
  const nearest = async (prefix: string): Promise<{ name: string; commit: CommitId } | undefined> => {
    const args = ['describe', '--tags', '--abbrev=0', `--match=${prefix}/*`, revision.commit.id];
    const name = await repository.gitText(args, { allow: [128] });
    const commit = name ? await resolveCommit(repository, tagRef(name)) : undefined;
    return commit && { name, commit };
  };
  const view = await nearest(`archive/${distro.nominal}`);
  const own = view && (await nearest(distro.nominal));
  if (!view || !own || own.commit === view.commit || !(await isAncestor(repository, own.commit, view.commit)))
    return [];
  const message = `the branch contains ${view.name}, the patches-applied view of ${own.name}`;
  return [problem('dgit-view', message, "Tag the maintainer's branch. To upload a dgit clone: dgit push-source")];
}

async function checkBranch({ workspace, branch }: TagUpload): Promise<Problem[]> {
  if (branch === undefined || !(await findUnstitched(workspace.repository, headRef(branch)))) return [];
  return [
    problem(
      'unstitched',
      `${branch} is an unstitched git-debrebase branch`,
      'Finish the rebase: git debrebase conclude',
    ),
  ];
}

async function checkTree({ revision: { tree } }: TagUpload): Promise<Problem[]> {
  const submodules = [...(await tree.files())].flatMap(([path, { mode }]) => (mode === Mode.submodule ? path : []));
  const found: Problem[] = [];
  if (submodules.length > 0) {
    const hint = 'Commit its files in its place. If the orig has them, upload without the service: dgit push-source';
    found.push(problem('submodule', `the service does not support submodules: ${abbreviateList(submodules)}`, hint));
  }
  if (await tree.entry(LOCAL_OPTIONS)) {
    const hint = 'Move what is still needed to debian/source/options, delete the file, and commit.';
    found.push(problem('local-options', `the service does not support ${LOCAL_OPTIONS}`, hint));
  }
  return found;
}

async function checkWorkTree(
  { workspace: { repository }, isCheckedOut }: TagUpload,
  mode: QuiltMode | undefined,
): Promise<Problem[]> {
  if (!isCheckedOut) return [];
  const [isDirty, all] = await Promise.all([
    hasUncommittedChanges(repository),
    repository.gitText(['ls-files', '-z', '--others', '--exclude-standard', '--directory', '--no-empty-directory']),
  ]);
  const untracked = all.split('\0').filter((path) => path && (mode !== 'baredebian' || path.startsWith('debian/')));
  const found: Problem[] = [];
  if (isDirty) {
    const hint = 'Commit them with "git commit -a", or put them aside with "git stash".';
    found.push(problem('uncommitted', 'tracked files have uncommitted changes, which the upload would lack', hint));
  }
  if (untracked.length > 0) {
    const hint = 'Commit those that belong to the package, and put the rest aside: git stash --include-untracked';
    found.push(problem('untracked', `the upload would lack these untracked files: ${abbreviateList(untracked)}`, hint));
  }
  return found;
}

async function checkAncestry(upload: TagUpload, mode: QuiltMode | undefined): Promise<Problem[]> {
  const [upstream, { id }] = [upstreamTagOf(upload), upload.revision.commit];
  if (!upstream || mode === 'baredebian' || (await isAncestor(upload.workspace.repository, upstream.commit, id)))
    return [];
  const hint = `Name the right tag with --upstream=TAG, or merge this one: ${command`git merge ${upstream.name}`}`;
  return [
    problem('upstream-nonancestor', `the upstream tag ${upstream.name} is not an ancestor of ${shortId(id)}`, hint),
  ];
}

/** `mode` is undefined for a format that has none. */
export async function checkLocally(upload: TagUpload, mode: QuiltMode | undefined): Promise<void> {
  // On a patches-applied branch the view is only the branch with its fixup, and `dgit pull` rightly merges that.
  const isConverted = mode !== undefined && isSplittingMode(mode);
  const found = await Promise.all([
    isConverted ? checkDgitView(upload) : [],
    checkBranch(upload),
    checkTree(upload),
    checkWorkTree(upload, mode),
    checkAncestry(upload, mode),
  ]);
  upload.problems.add(...checkRequest(upload), ...found.flat());
}

/** Compares the commit with upstream's tag, as the rehearsal does with the orig. */
export async function checkAgainstUpstreamTag(upload: TagUpload, mode: QuiltMode | undefined): Promise<void> {
  const { workspace, revision, problems } = upload;
  const { repository } = workspace;
  const { objects } = repository;
  const upstream = upstreamTagOf(upload);
  if (!upstream || !mode || !['gbp', 'unapplied', 'baredebian', 'dpm', 'nofix'].includes(mode)) return;
  const tagged = await upstreamTreeOf(objects, (await readCommit(objects, upstream.commit)).tree);
  const own = await upstreamTreeOf(objects, revision.commit.tree);
  const differences = async (from: typeof own): Promise<string> => {
    const changes = await diffTrees(objects, from, own, (path) => mode === 'gbp' && isGitignore(path));
    return abbreviateList(changes.map(({ path }) => path));
  };

  const stray = mode === 'gbp' || mode === 'unapplied' ? await differences(tagged) : '';
  if (stray) {
    const hint = `To see how: ${command`git diff ${upstream.name} ${shortId(revision.commit.id)} -- :/ ${':!/debian'}`}`;
    problems.add(
      problem('upstream-nonidentical', `the commit differs from the tag ${upstream.name} in ${stray}`, hint),
    );
  }
  const patched = await problems.attempt('patches-nonapplicable', async () =>
    upstreamTreeOf(objects, await applySeriesWithGit(repository, await withDebian(tagged, revision.tree))),
  );
  const unpatched = patched && (mode === 'dpm' || mode === 'nofix') && (await differences(patched));
  if (unpatched) {
    const message = `the commit differs from the tag ${upstream.name} with the series applied, in ${unpatched}`;
    problems.add(problem('patches-nonapplicable', message, 'Bring debian/patches up to date, and commit.'));
  }
}
