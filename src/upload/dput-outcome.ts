// What a run of dput or dput-ng did, read from what it printed. Its exit status and its log do not tell:
//
// - When an FTP queue refuses to overwrite a file, which may be half of one, both skip it and exit 0. dput even logs
//   that file as "Successfully uploaded".
// - When a post_upload_command fails, both exit 1 with everything sent. dput-ng then writes no log.
//
// Both send the .changes last, and a queue does nothing until it has that.

/** What is known of one run. */
export interface DputRun {
  readonly output: string;
  /** The `.upload` logs that it wrote. */
  readonly logs: string;
  /** Undefined if it was killed, or if nobody was there to see it end. */
  readonly status: number | undefined;
}

/**
 * - `sent`: the queue took every file.
 * - `skipped`: the queue kept older files of the same names.
 * - `unsent`: the .changes was not sent.
 * - `doubtful`: the run stopped at a point where the .changes may have been.
 */
export type Delivery = 'sent' | 'skipped' | 'unsent' | 'doubtful';

export interface DputOutcome {
  readonly delivery: Delivery;
  readonly skipped: readonly string[];
  /** Whether an FTP queue may now hold files that it will not let a second run replace. */
  readonly leftFiles: boolean;
  /** As the run named them, if it got that far. */
  readonly target: { readonly program: 'dput' | 'dput-ng'; readonly host: string; readonly method: string } | undefined;
}

const SKIPPED_BY_DPUT = /^Leaving existing (\S+) on the server/gm;
const SKIPPED_BY_DPUT_NG = /Uploading (\S+)\n(?:\[\w+\] .*\n)*.*Upload permissions error/g;
const NO_LOGIN =
  /^(?:ssh: (?:connect to host|Could not resolve) |\S+: Permission denied \(|Host key verification failed)/m;
const SENT_NOTHING = /^(?:Simulated upload|Package checked by dput|Nothing more to do for )| \(simulation\)$/m;

function targetOf(output: string): DputOutcome['target'] {
  const [, host, method] = /^Uploading to (\S+)(?: \[.*\])? \(via (\w+) to /m.exec(output) ?? [];
  if (host && method) return { program: 'dput', host, method };
  const [, ngMethod, ngHost] = /^Uploading \S+ using (\w+) to (\S+) \(host: /m.exec(output) ?? [];
  return ngHost && ngMethod ? { program: 'dput-ng', host: ngHost, method: ngMethod } : undefined;
}

function deliveryByDput({ output, status }: DputRun, method: string, changesName: string): Delivery {
  if (output.includes('Successfully uploaded packages.')) return 'sent';
  const [, afterChanges] = output.split(`Uploading ${changesName}: `);
  if (afterChanges !== undefined) return /^.*done\.$/m.test(afterChanges) ? 'sent' : 'doubtful';
  if (/^(?:ftp|https?|sftp)$/.test(method)) return 'unsent';
  // The other methods hand all the files to one program, which names none, and goes on after one has failed.
  return status !== undefined && (method === 'local' || NO_LOGIN.test(output)) ? 'unsent' : 'doubtful';
}

function deliveryByDputNg({ output, logs, status }: DputRun, changesName: string): Delivery {
  const [, afterChanges] = output.split(`Uploading ${changesName}\n`);
  if (afterChanges === undefined) return 'unsent';
  const ranHook = /Command `.*' returned an error/.test(afterChanges);
  return status === 0 || ranHook || logs.includes(`Uploading ${changesName}\n`) ? 'sent' : 'doubtful';
}

function deliveryOf(run: DputRun, target: DputOutcome['target'], changesName: string): Delivery {
  if (SENT_NOTHING.test(run.output)) return 'unsent';
  if (target?.program === 'dput-ng') return deliveryByDputNg(run, changesName);
  const isLogged = [`Successfully uploaded ${changesName} `, `Uploading ${changesName}\n`].some((line) =>
    run.logs.includes(line),
  );
  // A replacement for dput, or one that speaks another language, is taken at its exit status.
  if (isLogged || run.status === 0) return 'sent';
  return target ? deliveryByDput(run, target.method, changesName) : 'unsent';
}

export function judgeDputRun(run: DputRun, changesName: string): DputOutcome {
  const target = targetOf(run.output);
  const matches = [
    ...run.output.matchAll(SKIPPED_BY_DPUT),
    ...(run.output.includes('Upload permissions error') ? run.output : run.logs).matchAll(SKIPPED_BY_DPUT_NG),
  ];
  const skipped = [...new Set(matches.map(([, name = '']) => name))];
  const delivery = skipped.length > 0 ? 'skipped' : deliveryOf(run, target, changesName);
  const beganFiles = /^ *Uploading \S+_\S+(?::.*)?$/m.test(run.output);
  return {
    delivery,
    skipped,
    target,
    leftFiles: skipped.length > 0 || (!!target?.method.startsWith('ftp') && beganFiles),
  };
}

/** The arguments with which dcut removes an upload's files from the queue. The two packages' dcuts differ. */
export function dcutArguments(
  { program, host }: Omit<NonNullable<DputOutcome['target']>, 'method'>,
  changesPath: string,
): string[] {
  return program === 'dput'
    ? ['--host', host, '--input', changesPath]
    : [host, 'rm', '--searchdirs', '-f', changesPath];
}
