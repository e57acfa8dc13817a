// The record of work on the series that waits for the user: `patches edit`, or a rebase that has met a conflict.
// Each work tree has its own. Reading it takes one small file, and starts no program.
import { join } from 'node:path';
import type { ThreeSides } from '../../debian/changelog-merge.ts';
import { isVersion, type Version } from '../../debian/version.ts';
import { commitId, isCommitId, isObjectId, type CommitId, type TreeId } from '../../git/object.ts';
import { branchRef, type RefName, type RefUpdate } from '../../git/refs.ts';
import type { RepositoryLocation } from '../../git/repository.ts';
import type { KnownLayout } from '../../quilt/editing/stack.ts';
import { DgitError } from '../../system/error.ts';
import { readFileIfExists } from '../../system/files.ts';
import type { SideSource } from '../merge/side.ts';
import type { UpstreamRange } from './upstream-cause.ts';

const FORMAT_VERSION = 1;
const STATE_FILE = 'editing.json';
const LAYOUTS: readonly KnownLayout[] = ['applied', 'unapplied', 'bare'];

interface Common {
  /** The user's branch, which stays at `head` until the work is finished. */
  readonly branch: RefName;
  readonly head: CommitId;
  /** `head`, after quilt fixup. */
  readonly start: CommitId;
  readonly layout: KnownLayout;
  /** The tree to which the series of `start` applies. */
  readonly base: TreeId;
  /** Only in records of the first release, which noted here what the branch was about to become. */
  readonly result?: CommitId;
}

export interface EditState extends Common {
  readonly kind: 'edit';
  /** The last of the commits that stand for the patches, as they were first presented. */
  readonly tip: CommitId;
}

/** What every kind of rebase records. */
interface Rebasing extends Common {
  /** The commit that the series is being rebased onto. */
  readonly upstream: CommitId;
  /** The tree to which the new series is to apply. */
  readonly newBase: TreeId;
  /** A tree whose debian/ has the changes made while resolving conflicts. */
  readonly packaging: TreeId;
  /** For each conflict so far, the patch and the upstream files as the user left them. */
  readonly resolutions: readonly (readonly [string, TreeId])[];
  /**
   * The patch that waits to be resolved, and the commit that it was merged into. Absent until git has made the
   * conflict.
   */
  readonly conflict?: { readonly patch: string; readonly onto: CommitId };
  /** What was asked for, so that the same command recognises the work as its own after an interruption. */
  readonly request?: string;
}

export interface NewUpstreamState extends Rebasing {
  readonly kind: 'new-upstream';
  readonly newVersion: Version;
  readonly origDirectory: string;
  /** The upstream branch, and the tag that is to be made on `upstream`. */
  readonly upstreamRefs: readonly RefUpdate[];
  /** What a patches-unapplied branch gets beside debian/. Without it, that is the origs' files. */
  readonly branchFiles?: TreeId;
  /** Where upstream's own history is at hand. */
  readonly upstreamRange?: UpstreamRange;
}

/** Here `upstream` is the commit that is merged: their upload, or its import in the branch's layout. */
export interface PullState extends Rebasing {
  readonly kind: 'pull';
  readonly sides: ThreeSides<SideSource>;
  /** The suite or the file. */
  readonly name: string;
  /** `tree` is what their source package unpacks to. */
  readonly upload: { readonly source: string; readonly version: Version; readonly tree: TreeId };
  readonly baseVersion: Version;
  /** Whether `packaging` is the user's last word on the files, which are then not merged again. */
  readonly isSettled: boolean;
  readonly origDirectory: string;
  /** The commit of their origs, if those are new to a maintainer's branch. */
  readonly origsCommit?: CommitId;
  /** The upstream branch, and the tags that are to be made. */
  readonly upstreamRefs: readonly RefUpdate[];
  /** What a patches-unapplied branch gets beside debian/, before any shipped binaries. */
  readonly branchFiles?: TreeId;
}

export type RebaseState = NewUpstreamState | PullState;
export type EditingState = EditState | RebaseState;
export type StateOf<Kind extends EditingState['kind']> = Extract<EditingState, { kind: Kind }>;

interface KindRow<State> {
  readonly command: string;
  readonly continueCommand: string;
  readonly abortCommand: string;
  /** Words to stand before "for BRANCH". */
  readonly description: string;
  /** Checks the fields that only this kind has. */
  readonly isWellFormed: (state: State) => boolean;
}

interface RebaseRow {
  /** What a patch "conflicts with". */
  readonly target: string;
  /** The two sides, for the commits with which a conflict is shown. */
  readonly sides: { readonly old: string; readonly new: string };
}

/** A new kind of rebase needs a row here and its own fields above. Stopping, continuing and aborting are shared. */
export const KINDS: {
  readonly [Kind in EditingState['kind']]: KindRow<StateOf<Kind>> & (Kind extends 'edit' ? unknown : RebaseRow);
} = {
  edit: {
    command: 'dgit patches edit',
    continueCommand: 'dgit patches finish',
    abortCommand: 'dgit patches edit --abort',
    description: 'the patches are being edited',
    isWellFormed: ({ tip }) => isCommitId(tip),
  },
  'new-upstream': {
    command: 'dgit new-upstream',
    continueCommand: 'dgit new-upstream --continue',
    abortCommand: 'dgit new-upstream --abort',
    description: 'a new upstream release is being taken',
    isWellFormed: ({ newVersion, origDirectory, upstreamRefs }) =>
      isVersion(newVersion) &&
      typeof origDirectory === 'string' &&
      upstreamRefs.every(({ ref }) => ref.startsWith('refs/')),
    target: 'the new upstream release',
    sides: { old: 'Old upstream', new: 'New upstream' },
  },
  pull: {
    command: 'dgit pull',
    continueCommand: 'dgit pull --continue',
    abortCommand: 'dgit pull --abort',
    description: 'an upload is being merged',
    isWellFormed: ({ upload, baseVersion, origDirectory, upstreamRefs }) =>
      [upload.version, baseVersion].every(isVersion) &&
      typeof origDirectory === 'string' &&
      upstreamRefs.every(({ ref }) => ref.startsWith('refs/')),
    target: "the other side's changes",
    sides: { old: 'Before the patch', new: 'The merged package' },
  },
};

export function branchName(ref: RefName): string {
  return ref.replace(/^refs\/heads\//, '');
}

/** The branches of `patches edit`. `base` is the upstream of `work`, so that a bare `git rebase -i` lists the patches. */
export function editBranches(branch: RefName): { readonly work: RefName; readonly base: RefName } {
  const name = branchName(branch);
  return { work: branchRef(`dgit-patches/${name}`), base: branchRef(`dgit-unpatched/${name}`) };
}

/** The objects that the work cannot go on without. */
export function objectsOf(state: EditingState): { readonly commits: CommitId[]; readonly trees: TreeId[] } {
  const { head, start, base } = state;
  if (state.kind === 'edit') return { commits: [head, start, state.tip], trees: [base] };
  const resolved = state.resolutions.map(([, tree]) => tree);
  const { upstreamRefs, branchFiles = [] } = state;
  const isPull = state.kind === 'pull';
  const own = isPull ? [state.origsCommit] : [state.upstreamRange?.old, state.upstreamRange?.new];
  const others = [...upstreamRefs.map(({ to }) => to && commitId(to)), ...own];
  const sides = isPull ? [state.sides.base, state.sides.ours, state.sides.theirs] : [];
  const sideTrees = sides.flatMap(({ tree, orig }) => [tree, orig ?? tree]);
  return {
    commits: [head, start, state.upstream, ...others.flatMap((id) => id ?? [])],
    trees: [base, state.newBase, state.packaging, ...resolved, branchFiles, sideTrees].flat(),
  };
}

function isWellFormed(state: EditingState): boolean {
  const row = KINDS[state.kind] as KindRow<EditingState>;
  const { commits, trees } = objectsOf(state);
  return (
    row.isWellFormed(state) &&
    state.branch.startsWith('refs/heads/') &&
    LAYOUTS.includes(state.layout) &&
    [...commits, ...trees].every(isObjectId)
  );
}

export function readState({ gitDirectory }: RepositoryLocation): EditingState | undefined {
  const path = join(gitDirectory, 'dgit-ts', STATE_FILE);
  const content = readFileIfExists(path);
  if (!content) return undefined;
  let problem = 'is damaged';
  try {
    const { version, ...state } = JSON.parse(content.toString()) as EditingState & { version: unknown };
    if (version !== FORMAT_VERSION) problem = `has format version ${String(version)}, which this dgit does not know`;
    else if (isWellFormed(state)) return state;
  } catch {
    // Not JSON, or not of our shape.
  }
  throw new DgitError(`${path}, the record of an unfinished edit, new-upstream or pull, ${problem}`, {
    hint: 'Finish with the dgit that began it. Or delete the file and check out your branch, which has not changed.',
  });
}

/** The `state` of an operation that writes the record, or with undefined removes it. */
export function stateFile(state: EditingState | undefined): Record<string, string | undefined> {
  return { [STATE_FILE]: state && `${JSON.stringify({ version: FORMAT_VERSION, ...state }, null, 2)}\n` };
}

export interface UnfinishedEditing {
  readonly kind: EditingState['kind'];
  /** The branch that will get the result. */
  readonly branch: RefName;
  readonly description: string;
  readonly continueCommand: string;
  readonly abortCommand: string;
}

export function unfinishedEditing(location: RepositoryLocation): UnfinishedEditing | undefined {
  const state = readState(location);
  if (!state) return undefined;
  const { kind, branch } = state;
  const { description, continueCommand, abortCommand } = KINDS[kind];
  return { kind, branch, description: `${description} for ${branchName(branch)}`, continueCommand, abortCommand };
}

export function refuseUnfinishedEditing(location: RepositoryLocation): void {
  const state = readState(location);
  if (!state) return;
  const { command, continueCommand, abortCommand } = KINDS[state.kind];
  throw new DgitError(`this work tree has an unfinished ${command}`, {
    hint: `To go on: ${continueCommand}\nTo give it up: ${abortCommand}`,
  });
}

/** The state of the command that is being continued or aborted. */
export function requireState<Kind extends EditingState['kind']>(
  location: RepositoryLocation,
  kind: Kind,
): StateOf<Kind> {
  const state = readState(location);
  if (state?.kind === kind) return state as StateOf<Kind>;
  refuseUnfinishedEditing(location);
  const { command } = KINDS[kind];
  throw new DgitError(`this work tree has no unfinished ${command}`, { hint: `To begin: ${command}` });
}
