// Reading a run's directory. The journal is the record, with a line for each finished job; results.json and
// index.html are made from it.
import { join } from 'node:path';
import { fileStem } from '../../debian/names.ts';
import { DgitError } from '../../system/error.ts';
import { readFileIfExists } from '../../system/files.ts';
import type { Candidate, Identity, Job, Outcome } from './job.ts';
import { readLines } from './json-lines.ts';

export const FORMAT = 1;
export const RUN_FILE = 'run.json';
export const JOURNAL = 'journal.jsonl';

export interface JobRecord {
  readonly job: Job;
  readonly outcome: Outcome;
  readonly finishedAt: string;
}

/** The options that decide a job's result, by name. All the results in a directory have the same. */
export type Terms = Readonly<Record<string, string>>;

/** The results have one job for each package of a mirror, and one for each .changes, whose name no one signs. */
function slotOf({ package: name, version, upload }: Identity): string {
  return upload === undefined ? name : `${name} ${version} ${upload}`;
}

/** The name of the job's directory in logs/ and in built/. */
export function jobDirectoryName(job: Job): string {
  return `${fileStem(job.package, job.version)}_${job.id}`;
}

export function uploadDirectoryIn(directory: string, upload: Pick<Candidate, 'package' | 'digest'>): string {
  return join(directory, 'uploads', upload.package, upload.digest);
}

function damaged(place: string): DgitError {
  return new DgitError(`${place} is damaged`, { hint: 'Put back a copy, or start again with another --out.' });
}

function parse<T>(text: string, place: string, isWhole: (value: Partial<T>) => unknown): T {
  try {
    const value = JSON.parse(text) as T;
    if (isWhole(value as Partial<T>)) return value;
  } catch {
    // Reported below.
  }
  throw damaged(place);
}

export function readRunFile(directory: string): { id: string; terms: Terms } | undefined {
  const path = join(directory, RUN_FILE);
  const content = readFileIfExists(path);
  if (!content) return undefined;
  const run = parse<{ version: number; id: string; terms: Terms }>(content.toString(), path, ({ version }) => version);
  if (run.version !== FORMAT) {
    throw new DgitError(`${path} has version ${run.version}, and this dgit knows only version ${FORMAT}`, {
      hint: 'Use the version of dgit-ts that made it, or a later one.',
    });
  }
  if (!/^\w+$/.test(run.id ?? '') || !run.terms) throw damaged(path);
  return run;
}

/** A run's options and its latest records, even while it goes on. */
export function readRun(directory: string): { terms: Terms; records: JobRecord[] } {
  const run = readRunFile(directory);
  if (run) return { terms: run.terms, records: new Records(directory).all() };
  throw new DgitError(`${directory} has no ${RUN_FILE}`, { hint: 'Name the --out directory of a "dgit rebuild".' });
}

/** What the journal says, as it stands. */
export class Records {
  readonly #current = new Map<string, JobRecord>();
  readonly #ids = new Set<string>();
  /** Up to the last whole line. A crash can leave part of another, whose job then runs again. */
  protected journalBytes = 0;

  constructor(directory: string) {
    const path = join(directory, JOURNAL);
    for (const line of readLines(path)) {
      this.journalBytes += line.length + 1;
      const place = `line ${this.#ids.size + 1} of ${path}`;
      this.note(parse<JobRecord>(line.toString(), place, ({ job, outcome }) => job?.id && outcome?.results));
    }
  }

  /** The latest for each package or upload. */
  all(): JobRecord[] {
    return [...this.#current.values()];
  }

  latest(candidate: Identity): JobRecord | undefined {
    return this.#current.get(slotOf(candidate));
  }

  /** A job's id stays the same until it is recorded, so a queue knows the job again after an interruption. */
  nextJobId({ digest }: Pick<Candidate, 'digest'>): string {
    let run = 1;
    while (this.#ids.has(`${digest}-${run}`)) run++;
    return `${digest}-${run}`;
  }

  protected has(job: Job): boolean {
    return this.#ids.has(job.id);
  }

  /** Gives the record that no longer counts, if there is one. A slow job may finish after its successor. */
  protected note(record: JobRecord): JobRecord | undefined {
    this.#ids.add(record.job.id);
    const known = this.latest(record.job);
    if (known && known.job.queuedAt > record.job.queuedAt) return record;
    this.#current.set(slotOf(record.job), record);
    return known;
  }
}
