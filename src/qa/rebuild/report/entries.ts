// results.json, which users' programs read, and a later run as its baseline.
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { compareBytes } from '../../../system/bytes.ts';
import { DgitError, explain } from '../../../system/error.ts';
import type { CheckResult, Status } from '../../results.ts';
import type { JobResult } from '../job.ts';
import { arrayLines, readLines, writeInPieces } from '../json-lines.ts';
import { jobDirectoryName, type JobRecord, type Terms } from '../records.ts';

const FORMAT = 1;
const RESULTS_FILE = 'results.json';
const MOST_PARSED_AT_ONCE = 64 << 20;

/** One check of one package. Its logs are paths from the run's directory. */
export interface Entry extends CheckResult, JobResult {
  readonly upload?: string;
  readonly group?: string;
  readonly worker: string;
  readonly finishedAt: string;
  readonly baseline?: { readonly version: string; readonly status: Status };
  readonly change?: 'regression' | 'fix';
}

/** An earlier run's results, by package and check. */
export type Baseline = ReadonlyMap<string, Pick<Entry, 'version' | 'status' | 'seconds'>>;

export function baselineKey(source: string, check: string): string {
  return `${source} ${check}`;
}

/** Only a verdict on both sides shows a change in the package. */
function changeBetween(before: Status | undefined, now: Status): Entry['change'] {
  if (before === 'passed' && now === 'failed') return 'regression';
  return before === 'failed' && now === 'passed' ? 'fix' : undefined;
}

export function entriesOf(records: readonly JobRecord[], baseline: Baseline): Entry[] {
  const ordered = records.toSorted(
    (a, b) => compareBytes(a.job.package, b.job.package) || a.job.queuedAt - b.job.queuedAt,
  );
  return ordered.flatMap(({ job, outcome, finishedAt }) =>
    outcome.results.map((result): Entry => {
      const before = baseline.get(baselineKey(job.package, result.check));
      const path = (name: string | undefined): string | undefined => name && `logs/${jobDirectoryName(job)}/${name}`;
      return {
        package: job.package,
        version: job.version,
        ...result,
        log: path(result.log),
        firstLog: path(result.firstLog),
        upload: job.upload,
        group: job.group,
        worker: outcome.worker,
        finishedAt,
        baseline: before && { version: before.version, status: before.status },
        change: changeBetween(before?.status, result.status),
      };
    }),
  );
}

export function writeResults(directory: string, entries: readonly Entry[], options: Terms, pending: number): void {
  function* pieces(): Generator<string> {
    yield `${JSON.stringify({ version: FORMAT, options, pending }).slice(0, -1)},"results":`;
    yield* arrayLines(entries, JSON.stringify);
    yield '}\n';
  }
  writeInPieces(join(directory, RESULTS_FILE), pieces());
}

/** A large file is taken to have an entry on each line, as ours do. */
function* readEntries(path: string, mostAtOnce: number): Generator<Entry> {
  const open = (text: string): Entry[] => {
    const { version, results } = JSON.parse(text) as { version?: unknown; results: Entry[] };
    if (version === FORMAT && Array.isArray(results)) return results;
    throw new DgitError(`it is not a list of results of version ${FORMAT}`);
  };
  if (statSync(path).size <= mostAtOnce) return yield* open(readFileSync(path, 'utf8'));
  let state: 'before' | 'within' | 'after' = 'before';
  for (const line of readLines(path)) {
    const text = line.toString();
    if (state === 'before') [, state] = [open(`${text}]}`), 'within'];
    else if (text === ']}') state = 'after';
    else yield JSON.parse(text.replace(/,$/, '')) as Entry;
  }
  if (state !== 'after') throw new DgitError('it is cut short');
}

export function readBaseline(directory: string, mostAtOnce = MOST_PARSED_AT_ONCE): Baseline {
  const path = join(directory, RESULTS_FILE);
  const baseline = new Map<string, Pick<Entry, 'version' | 'status' | 'seconds'>>();
  try {
    for (const { package: source, check, version, status, seconds } of readEntries(path, mostAtOnce))
      baseline.set(baselineKey(source, check), { version, status, seconds });
  } catch (error) {
    throw explain(error, `cannot read the baseline ${path}`, 'Give --baseline the --out directory of an earlier run.');
  }
  return baseline;
}
