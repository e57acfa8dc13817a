// How a branch keeps its package, and how we know.
import { isBareDebianMode, isUnappliedMode, type QuiltMode } from '../../quilt/mode.ts';
import type { DgitError } from '../../system/error.ts';
import { GBP_CONF } from '../gbp-conf.ts';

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
  /** The package has a gbp.conf, and its upstream files are the orig's. */
  | { readonly kind: 'gbp-conf' };

/** What shows the layout. */
export type LayoutEvidence =
  | { readonly kind: 'format'; readonly format: string }
  | { readonly kind: 'mode'; readonly mode: QuiltMode }
  /** With no patches the files look alike in both layouts, and the gbp.conf says how the first is to be kept. */
  | { readonly kind: 'gbp-conf-without-patches' }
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
    case 'gbp-conf':
      return `${GBP_CONF} and the patches-unapplied tree`;
  }
}

export function describeLayoutEvidence(evidence: LayoutEvidence): string {
  switch (evidence.kind) {
    case 'format':
      return `format ${evidence.format} has no series for dpkg-source to apply`;
    case 'mode':
      return `the quilt mode is ${evidence.mode}`;
    case 'gbp-conf-without-patches':
      return `there is a ${GBP_CONF}, and HEAD equals the orig, which no patch changes`;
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
