import { checkWorkTree } from '../build/preconditions.ts';
import { parseChangelog } from '../debian/changelog.ts';
import { commitOrigs, type Orig, origTree } from '../dsc/origs.ts';
import { importTarball } from '../dsc/tarball.ts';
import { strippedTree } from '../dsc/upstream-tree.ts';
import { readCommit } from '../git/commit.ts';
import { EMPTY_TREE, type ObjectId } from '../git/object.ts';
import { currentBranch } from '../git/refs.ts';
import { diffTrees } from '../git/tree-diff.ts';
import { sameEntry } from '../git/tree-object.ts';
import { Tree } from '../git/tree.ts';
import { userSignature } from '../git/user-identity.ts';
import { planUpstreamRefs } from '../packaging/upstream-refs.ts';
import { INCLUDE_BINARIES } from '../quilt/binaries.ts';
import { refuseUnstaged, takeResolution } from '../quilt/editing/conflict.ts';
import { commitStaged, endMerge, requireBranchUnmoved } from '../quilt/editing/excursion.ts';
import { withUpstreamDebian } from '../quilt/editing/format-one.ts';
import { changelogTrailer } from '../quilt/editing/release-entry.ts';
import { readStack, type Stack } from '../quilt/editing/stack.ts';
import { type NewUpstreamState, requireState } from '../quilt/editing/state.ts';
import { PATCH_DIRECTORY } from '../quilt/series.ts';
import { DgitError, usageError } from '../system/error.ts';
import { withScratchDirectory } from '../system/scratch.ts';
import type { Invocation } from './invocation.ts';
import { abortEditing, reopenWorkspace } from './steps/abort-editing.ts';
import { type Editing, openStack, requireBranch, startEditing } from './steps/editing.ts';
import { carryOver, finish, forecast } from './steps/new-upstream/carry-over.ts';
import { gatherOrigs, installOrigs, refuseOtherOrigs, type Release } from './steps/new-upstream/origs.ts';

export async function run(invocation: Invocation): Promise<void> {
  const { ownOptions, operands } = invocation;
  const action = ['--continue', '--abort'].find((name) => ownOptions.has(name));
  if (action === undefined) return begin(invocation);
  if (ownOptions.size + operands.length > 1) throw usageError(invocation, `${action} takes no other argument`);
  return action === '--abort' ? abortEditing(invocation, 'new-upstream') : resume(invocation);
}

async function begin(invocation: Invocation): Promise<void> {
  const { options, reporter } = invocation;
  const editing = await startEditing(invocation, { allowDiff: true });
  const { workspace, subject } = editing;
  const branch = await requireBranch(workspace, invocation.command);
  const stack = await openStack(invocation, editing);
  const origDirectory = workspace.buildProductsDirectory;
  const isDry = options.run === 'dry';

  const state = await withScratchDirectory(
    isDry ? workspace.repository.scratchParent : origDirectory,
    async (staging) => {
      const release = await gatherOrigs(invocation, editing, staging);
      if (!release) return undefined;
      await refuseOtherOrigs(origDirectory, subject.entry.source, release);
      const imported = await importRelease(editing, stack, release);
      if (!isDry) installOrigs(origDirectory, release);
      for (const { name } of release.origs) reporter.info(`${isDry ? 'would import' : 'imported'} ${name}`);
      const { start, layout, base } = stack;
      const common = { branch, head: subject.head.id, start: start.id, layout, base };
      return {
        kind: 'new-upstream',
        ...common,
        ...imported,
        origDirectory,
        resolutions: [],
      } satisfies NewUpstreamState;
    },
  );
  if (!state) return reporter.info(`nothing to do: uscan finds no release newer than that of ${subject.entry.version}`);
  await (isDry ? forecast : carryOver)(invocation, stack, state);
}

async function importRelease(
  editing: Editing,
  stack: Stack,
  { version, origs }: Release,
): Promise<Pick<NewUpstreamState, 'newVersion' | 'newBase' | 'packaging' | 'upstream' | 'upstreamRefs'>> {
  const { importer, repository } = editing.workspace;
  const { entry } = editing.subject;
  const signature = await userSignature(repository);
  const files = await origTree(importer, origs);
  if (files === EMPTY_TREE)
    throw new DgitError(`${origs[0]?.name} has no upstream files`, { hint: "Give the path of upstream's tarball." });
  const newBase = await withShippedFiles(editing, stack, files);
  const packaging = await packagingFor(editing, stack, origs);
  // Only this entry is to date the import, so it stands alone.
  const trailer = changelogTrailer(repository.programs.env, signature.author);
  const changelog = parseChangelog(`${entry.source} (${version}) UNRELEASED; urgency=medium\n\n -- ${trailer}\n`);
  const imported = await commitOrigs(importer, origs, changelog);
  const { commit, updates } = await planUpstreamRefs(stack, { old: entry.version, new: version }, imported, signature);
  return { newVersion: version, newBase, packaging, upstream: commit, upstreamRefs: updates };
}

async function packagingFor({ workspace }: Editing, stack: Stack, [orig]: readonly Orig[]): Promise<ObjectId> {
  if (!stack.isDiff || !orig) return stack.start.tree;
  const { importer, repository } = workspace;
  if (await new Tree(repository.objects, stack.start.tree).entry(PATCH_DIRECTORY))
    importer.reporter.warn(`in format 1.0 ${PATCH_DIRECTORY} is left as it is; check that those patches still apply`);
  return withUpstreamDebian(stack, await strippedTree(repository.objects, await importTarball(importer, orig.path)));
}

/** The package's own binary files go on replacing upstream's. */
async function withShippedFiles({ subject }: Editing, { patcher, base }: Stack, orig: ObjectId): Promise<ObjectId> {
  const tree = new Tree(patcher.repository.objects, orig);
  for (const { path, before, after } of await diffTrees(tree.objects, subject.orig, base)) {
    const theirs = await tree.entry(path);
    if (!sameEntry(theirs, before) && !sameEntry(theirs, after))
      patcher.reporter.warn(`upstream has changed ${path}; keeping the package's own, which ${INCLUDE_BINARIES} lists`);
    if (after) await tree.set(path, after);
  }
  return tree.write();
}

async function resume(invocation: Invocation): Promise<void> {
  const { repository, importer } = await reopenWorkspace(invocation);
  let state = requireState(repository.location, 'new-upstream');
  const isDry = invocation.options.run === 'dry';
  if (state.result && !isDry) return finish(invocation, importer, state, state.result);
  await requireBranchUnmoved(repository, state);
  const resolved = (await currentBranch(repository)) === state.branch ? undefined : state.conflict?.patch;
  if (resolved !== undefined) {
    await refuseUnstaged(repository);
    state = await takeResolution(repository, state);
  } else {
    // The conflict was never shown, or the user has left it; it is made again.
    await checkWorkTree(repository, invocation.reporter, false);
    state = { ...state, conflict: undefined };
  }
  const stack = await readStack(importer, await readCommit(repository.objects, state.start), state.layout, state.base);
  if (isDry) return forecast(invocation, stack, state);
  if (resolved !== undefined) await commitStaged(repository, `Resolve ${resolved}\n`);
  await endMerge(repository);
  await carryOver(invocation, stack, state);
}
