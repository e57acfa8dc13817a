// How a branch keeps its package, and how we know.
import { isBareDebianMode, isUnappliedMode, type QuiltMode } from '../../quilt/mode.ts';
import type { DgitError } from '../../system/error.ts';

/**
 * What a branch holds besides debian/:
 *
 * - `applied`: upstream's files with the patches, as dpkg-source unpacks them.
 * - `unapplied`: upstream's files as they are in the orig, as git-buildpackage keeps them.
 * - `bare`: nothing.
 * - `plain`: the format has no series, so the question does not arise.
 * - `unknown`: only the orig could tell, and it cannot be had.
 */
export type LayoutName = 'applied' | 'unapplied' | 'bare' | 'plain' | 'unknown';

/** Where a quilt mode came from. */
export type ModeEvidence =
  | { readonly kind: 'option' | 'command' | 'default' }
  | { readonly kind: 'forced-setting' | 'setting'; readonly key: string }
  | { readonly kind: 'tag'; readonly tag: string }
  | { readonly kind: 'unapplied-series'; readonly confPath: string | undefined }
  | { readonly kind: 'only-debian' | 'overlay' }
  /** These three decide where the files would look alike in both layouts, as they do before the first patch. */
  | { readonly kind: 'gbp-conf'; readonly path: string; readonly listsPatches: boolean }
  | { readonly kind: 'gbp-branch'; readonly branch: string; readonly listsPatches: boolean }
  | { readonly kind: 'upstream-tag'; readonly tag: string };

/** What shows the layout. */
export type LayoutEvidence =
  | { readonly kind: 'format'; readonly format: string }
  | { readonly kind: 'mode'; readonly mode: QuiltMode }
  | { readonly kind: 'only-debian' | 'equals-orig' | 'unfinished-work' | 'no-orig' }
  | { readonly kind: 'follows-series'; readonly isPatched: boolean; readonly hasFurtherChanges: boolean };

export interface LayoutFinding {
  readonly name: LayoutName;
  readonly evidence: LayoutEvidence;
}

export interface Layout extends LayoutFinding {
  readonly format: string;
  /** How the dgit view is made of the branch. If the layout is unknown, it is only the default. */
  readonly mode: QuiltMode;
  readonly modeEvidence: ModeEvidence;
  /** Whether the view is kept off the branch. */
  readonly split: boolean;
  /** Why the layout is unknown, if it is. */
  readonly fault?: DgitError;
}

export function layoutOfMode(mode: QuiltMode): LayoutFinding {
  const name = isBareDebianMode(mode) ? 'bare' : isUnappliedMode(mode) ? 'unapplied' : 'applied';
  return { name, evidence: { kind: 'mode', mode } };
}

/** A layout, less what the format and the split-view setting add. */
export type Decision = Omit<Layout, 'format' | 'split'>;

export function byMode(mode: QuiltMode, modeEvidence: ModeEvidence): Decision {
  return { ...layoutOfMode(mode), mode, modeEvidence };
}

export const BY_DEFAULT = byMode('linear', { kind: 'default' });

/** Whether gbp's layout was inferred for a branch with no patches, whose files are thus those of its source package. */
export function isBeforeFirstPatch({ modeEvidence }: Layout): boolean {
  return (modeEvidence.kind === 'gbp-conf' || modeEvidence.kind === 'gbp-branch') && !modeEvidence.listsPatches;
}

/** Words to follow "from" in a message, as in "using --quilt=gbp, from …". */
export function describeModeEvidence(evidence: ModeEvidence): string {
  switch (evidence.kind) {
    case 'option':
      return 'the command line';
    case 'command':
      return "the command's default";
    case 'default':
      return 'the default';
    case 'forced-setting':
      return `the setting ${evidence.key}`;
    case 'setting':
      return `the ${evidence.key} setting`;
    case 'tag':
      return `the tag ${evidence.tag}`;
    case 'unapplied-series':
      return `${evidence.confPath ? `${evidence.confPath} and ` : ''}the patches-unapplied tree`;
    case 'only-debian':
      return "a tree without upstream's files";
    case 'overlay':
      return 'overlay in gbp.conf';
    case 'gbp-conf':
      return evidence.path;
    case 'gbp-branch':
      return `the branch ${evidence.branch}, as gbp keeps it`;
    case 'upstream-tag':
      return `the tag ${evidence.tag}, of which the orig is an export`;
  }
}

export function describeLayoutEvidence(evidence: LayoutEvidence): string {
  switch (evidence.kind) {
    case 'format':
      return `format ${evidence.format} has no series for dpkg-source to apply`;
    case 'mode':
      return `the quilt mode is ${evidence.mode}`;
    case 'only-debian':
      return 'HEAD holds only debian/';
    case 'equals-orig':
      return 'HEAD equals the orig without the series';
    case 'unfinished-work':
      return 'the record of the unfinished work';
    case 'no-orig':
      return 'it takes the orig to tell';
    case 'follows-series': {
      const relation = evidence.hasFurtherChanges ? 'descends from' : 'equals';
      return `HEAD ${relation} the orig${evidence.isPatched ? ' with the series applied' : ', which no patch changes'}`;
    }
  }
}
