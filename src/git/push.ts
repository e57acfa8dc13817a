import type { Reporter } from '../system/reporter.ts';
import { refName, type RefName } from './refs.ts';
import type { Repository } from './repository.ts';

export interface AtomicPush {
  /** A URL, or a remote's name. */
  readonly destination: string;
  readonly refspecs: readonly string[];
  /** `NAME=VALUE`, as for `git -c`. */
  readonly settings?: readonly string[];
}

export interface PushOutcome {
  /** What git reported of each ref, by its name on the server. `had` is a ref that was there already. */
  readonly refs: ReadonlyMap<RefName, 'taken' | 'had' | 'refused'>;
  /** Set if git failed. Where it reported no ref, only the server knows what came of the push. */
  readonly failure?: unknown;
}

/** Sends just these refs, all or none, and reports each. The server's messages and git's progress go to the user. */
export async function pushAtomically(
  repository: Repository,
  reporter: Reporter,
  { destination, refspecs, settings = [] }: AtomicPush,
): Promise<PushOutcome> {
  const options = ['push.followTags=false', ...settings].flatMap((setting) => ['-c', setting]);
  await repository.objects.flush(...refspecs);
  const { child, finished } = repository.programs.start(
    'git',
    [...options, 'push', '--atomic', '--porcelain', '--recurse-submodules=no', '--', destination, ...refspecs],
    ['ignore', 'pipe', 'inherit'],
  );
  const chunks: Buffer[] = [];
  child.stdout?.on('data', (chunk: Buffer) => chunks.push(chunk));
  const failure = await finished.then(
    () => undefined,
    (error: unknown) => error,
  );
  const report = Buffer.concat(chunks).toString();
  const refs = new Map<RefName, 'taken' | 'had' | 'refused'>();
  for (const [, flag, ref = '', summary] of report.matchAll(/^(.)\t\w*:(\S+)\t(.*)$/gm)) {
    if (flag === '!') reporter.warn(`${ref}: ${summary}`);
    else reporter.info(`pushed ${ref}: ${summary}`);
    // A remote with several push URLs has a line for each.
    if (refs.get(refName(ref)) !== 'taken')
      refs.set(refName(ref), flag === '!' ? 'refused' : flag === '=' ? 'had' : 'taken');
  }
  return { refs, failure };
}
