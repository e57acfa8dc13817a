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

/** Runs one stage of a push. Its failure says which stage that was, and where it leaves the user. */
export async function duringStage<T>(stage: keyof typeof STAGES, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    const known = error instanceof DgitError ? error : undefined;
    if (known?.kind === 'usage') throw error;
    const [activity, advice] = STAGES[stage];
    const lines = [errorMessage(error), known?.hint, `Push failed, while ${activity}.`];
    throw new DgitError(lines.filter(Boolean).join('\n'), {
      kind: known?.kind === 'configuration' ? 'configuration' : 'failure',
      hint: advice,
      failedCommand: known?.failedCommand,
      cause: known?.cause ?? error,
    });
  }
}
