// The record of an unfinished `patches edit` or `new-upstream`. Each work tree has its own.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { isVersion, type Version } from '../../debian/version.ts';
import { isObjectId, type ObjectId } from '../../git/object.ts';
import type { RefName, RefUpdate } from '../../git/refs.ts';
import type { RepositoryLocation } from '../../git/repository.ts';
import { DgitError } from '../../system/error.ts';
import { readFileIfExists, writeFileAtomically } from '../../system/files.ts';

const FORMAT_VERSION = 1;

/** What the branch holds besides debian/: upstream with the patches, upstream alone, or nothing. */
const LAYOUTS = ['applied', 'unapplied', 'bare'] as const;
export type KnownLayout = (typeof LAYOUTS)[number];

interface Common {
  /** The user's branch, which stays at `head` until the work is finished. */
  readonly branch: RefName;
  readonly head: ObjectId;
  /** `head`, after quilt fixup. */
  readonly start: ObjectId;
  readonly layout: KnownLayout;
  /** The tree to which the series of `start` applies. */
  readonly base: ObjectId;
  /** What the branch is about to become. If it is there, only tidying up is left. */
  readonly result?: ObjectId;
}

export interface EditState extends Common {
  readonly kind: 'edit';
  /** The last of the commits that stand for the patches, as they were first presented. */
  readonly tip: ObjectId;
}

export interface NewUpstreamState extends Common {
  readonly kind: 'new-upstream';
  readonly newVersion: Version;
  readonly origDirectory: string;
  /** The commit of the new origs, which is merged. */
  readonly upstream: ObjectId;
  /** The tag and the upstream branch that are to point to it. */
  readonly upstreamRefs: readonly RefUpdate[];
  /** The tree to which the new series is to apply. */
  readonly newBase: ObjectId;
  /** A tree whose debian/ has the changes made while resolving conflicts. */
  readonly packaging: ObjectId;
  /** For each conflict so far, the patch and the upstream files as the user left them. */
  readonly resolutions: readonly (readonly [string, ObjectId])[];
  /** The patch that waits to be resolved, and the commit on which it does. */
  readonly conflict?: { readonly patch: string; readonly onto: ObjectId };
}

export type EditingState = EditState | NewUpstreamState;

function statePath({ gitDirectory }: RepositoryLocation): string {
  return join(gitDirectory, 'dgit-ts', 'editing.json');
}

function isWellFormed(state: EditingState): boolean {
  const ids = [state.head, state.start, state.base];
  if (state.kind === 'new-upstream') {
    if (!isVersion(state.newVersion) || typeof state.origDirectory !== 'string') return false;
    if (!state.upstreamRefs.every(({ ref }) => ref.startsWith('refs/'))) return false;
    ids.push(state.upstream, state.newBase, state.packaging, ...state.resolutions.map(([, tree]) => tree));
  } else if (state.kind === 'edit') ids.push(state.tip);
  else return false;
  return state.branch.startsWith('refs/heads/') && LAYOUTS.includes(state.layout) && ids.every(isObjectId);
}

export function readState(location: RepositoryLocation): EditingState | undefined {
  const path = statePath(location);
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
  throw new DgitError(`${path}, the record of an unfinished edit or new-upstream, ${problem}`, {
    hint: 'Finish with the dgit that began it. Or delete the file and check out your branch, which has not changed.',
  });
}

export function writeState(location: RepositoryLocation, state: EditingState): void {
  writeFileAtomically(statePath(location), `${JSON.stringify({ version: FORMAT_VERSION, ...state }, null, 2)}\n`);
}

export function removeState(location: RepositoryLocation): void {
  rmSync(statePath(location), { force: true });
}

export interface UnfinishedEditing {
  readonly kind: EditingState['kind'];
  /** The branch that will get the result. */
  readonly branch: RefName;
  readonly continueCommand: string;
  readonly abortCommand: string;
}

const COMMANDS = {
  edit: { continueCommand: 'dgit patches finish', abortCommand: 'dgit patches edit --abort' },
  'new-upstream': { continueCommand: 'dgit new-upstream --continue', abortCommand: 'dgit new-upstream --abort' },
};

/** Reads one small file, and starts no program. */
export function unfinishedEditing(location: RepositoryLocation): UnfinishedEditing | undefined {
  const state = readState(location);
  return state && { kind: state.kind, branch: state.branch, ...COMMANDS[state.kind] };
}

export function refuseUnfinishedEditing(location: RepositoryLocation): void {
  const unfinished = unfinishedEditing(location);
  if (!unfinished) return;
  const { kind, continueCommand, abortCommand } = unfinished;
  throw new DgitError(`this work tree has an unfinished dgit ${kind === 'edit' ? 'patches edit' : kind}`, {
    hint: `To go on: ${continueCommand}\nTo give it up: ${abortCommand}`,
  });
}

/** The state of the command that is being continued or aborted. */
export function requireState<Kind extends EditingState['kind']>(
  location: RepositoryLocation,
  kind: Kind,
): Extract<EditingState, { kind: Kind }> {
  const state = readState(location);
  if (state?.kind === kind) return state as Extract<EditingState, { kind: Kind }>;
  refuseUnfinishedEditing(location);
  const command = kind === 'edit' ? 'dgit patches edit' : 'dgit new-upstream';
  throw new DgitError(`this work tree has no unfinished ${command}`, { hint: `To begin: ${command}` });
}
