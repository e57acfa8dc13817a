// What was last seen of a suite where no tracking ref shows it: a refused push moves no ref, and a package that a suite
// lacks has no commit. Only `dgit status` reads this, so a stale or lost note costs no more than one wrong hint.
import { hasHistory } from '../git/history.ts';
import { commitId, type CommitId } from '../git/object.ts';
import { readTip } from '../git/refs.ts';
import type { Repository } from '../git/repository.ts';
import { readFileIfExists, writeFileAtomically } from '../system/files.ts';
import type { FetchPlan } from './fetch.ts';
import { trackingRef } from './suite-refs.ts';

/** The number is the format's version. */
const FILE = 'seen-suites-1';
const NONE = '-';

function readLines(repository: Repository): string[] {
  const text = readFileIfExists(repository.statePath(FILE))?.toString() ?? '';
  return text.match(/^\S+(?: (?:[0-9a-f]{40}|-)){2}\n/gm) ?? [];
}

function writeLine(repository: Repository, suite: string, line: string): void {
  const lines = readLines(repository);
  const text = lines.filter((each) => !each.startsWith(`${suite} `)).join('') + line;
  if (text !== lines.join('')) writeFileAtomically(repository.statePath(FILE), text, { durable: false });
}

export function forgetSeenSuite(repository: Repository, canonicalSuite: string): void {
  writeLine(repository, canonicalSuite, '');
}

/** For a fetch whose refs are not going to move. */
export function noteSeenSuite(
  repository: Repository,
  { canonicalSuite, tip, previous, listedVersion }: FetchPlan,
): void {
  if (tip ? tip.commit === previous : listedVersion !== undefined) return;
  writeLine(repository, canonicalSuite, `${canonicalSuite} ${tip?.commit ?? NONE} ${previous ?? NONE}\n`);
}

/** Each suite's commit, or undefined if it lacked the package. A note lapses once the tracking ref has moved. */
export async function seenSuites(repository: Repository): Promise<Map<string, CommitId | undefined>> {
  const seen = new Map<string, CommitId | undefined>();
  for (const line of readLines(repository)) {
    const [suite = '', tip = NONE, previous] = line.trimEnd().split(' ');
    if (((await readTip(repository, trackingRef(suite))) ?? NONE) !== previous) continue;
    if (tip === NONE) seen.set(suite, undefined);
    // No ref keeps the commit from git gc.
    else if (await hasHistory(repository, [commitId(tip)])) seen.set(suite, commitId(tip));
  }
  return seen;
}
