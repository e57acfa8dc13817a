import { refName, type RefName } from '../git/refs.ts';

/** Our view of a suite in the archive, as last fetched. */
export function trackingRef(canonicalSuite: string): RefName {
  return refName(`refs/remotes/dgit/dgit/${canonicalSuite}`);
}

/** The branch that clone and checkout make for working on a suite. */
export function suiteBranch(canonicalSuite: string): RefName {
  return refName(`refs/heads/dgit/${canonicalSuite}`);
}

/** The reverse of `suiteBranch`; undefined for any other branch, or none. */
export function suiteOfBranch(branch: string | undefined): string | undefined {
  return /^refs\/heads\/dgit\/([^/]+)$/.exec(branch ?? '')?.[1];
}

/** The result of the last fetch. */
export const LAST_FETCH = refName('DGIT_ARCHIVE');
