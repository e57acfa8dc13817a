// How a push fails: with all its problems together, and with the stage that it had reached.
import { DgitError, errorMessage } from '../system/error.ts';

const UNCHANGED = 'Nothing was published, and no ref has changed.';
const STAGES = {
  preparing: ['preparing your push', UNCHANGED],
  signing: ['signing the tags and the upload', UNCHANGED],
  resuming: ['finishing an earlier push', 'Its signed upload is still kept.'],
  pushing: [
    'updating the remote git repository',
    'Remove the cause and run the same command again. It asks the server what arrived, and carries on from there.',
  ],
  uploading: [
    'uploading the package to the archive',
    'The commit and tags are published, and the signed upload is kept. Run the same command again to finish.',
  ],
} as const;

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

/** A failure that running the same command again will not mend, so that its own hint is all the advice. */
export class FinalAdvice extends DgitError {}

/** Runs one stage of a push. Its failure says which stage that was and, unless `batch`, where it leaves the user. */
export async function duringStage<T>(
  stage: keyof typeof STAGES,
  { batch }: { readonly batch: boolean },
  work: () => Promise<T>,
): Promise<T> {
  try {
    return await work();
  } catch (error) {
    const known = error instanceof DgitError ? error : undefined;
    if (known?.kind === 'usage') throw error;
    const [activity, advice] = STAGES[stage];
    const failed = `Push failed, while ${activity}.`;
    const isLast = batch || error instanceof FinalAdvice;
    throw new DgitError([errorMessage(error), known?.hint, !isLast && failed].filter(Boolean).join('\n'), {
      kind: known?.kind === 'configuration' ? 'configuration' : 'failure',
      hint: isLast ? failed : advice,
      failedCommand: known?.failedCommand,
      cause: known?.cause ?? error,
    });
  }
}
