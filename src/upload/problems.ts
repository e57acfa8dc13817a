import { DgitError } from '../system/error.ts';

/** Throws the one problem, or an error that lists them all, each with its own next step. */
export function refuseAll(problems: readonly DgitError[]): void {
  const [first, second] = problems;
  if (!first) return;
  if (!second) throw first;
  const items = problems.map(({ message, hint }) =>
    `* ${[message, hint].filter(Boolean).join('\n')}`.replaceAll('\n', '\n  '),
  );
  throw new DgitError(`${problems.length} problems stand in the way of this push:\n${items.join('\n')}`, {
    kind: problems.find(({ kind }) => kind !== 'failure')?.kind,
  });
}

/** A check fails by throwing, or by returning its problems. */
export type Check = () => Promise<readonly DgitError[] | void> | readonly DgitError[] | void;

/** Runs the checks side by side. */
export async function findProblems(checks: readonly Check[]): Promise<DgitError[]> {
  const outcomes = await Promise.allSettled(checks.map(async (check) => check()));
  return outcomes.flatMap((outcome) => {
    if (outcome.status === 'fulfilled') return outcome.value ?? [];
    if (outcome.reason instanceof DgitError) return [outcome.reason];
    throw outcome.reason;
  });
}

/** Reports all the checks that fail together. */
export async function checkAll(checks: readonly Check[]): Promise<void> {
  refuseAll(await findProblems(checks));
}
