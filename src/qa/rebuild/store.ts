// A run's directory. The journal is the record: a line for each finished job, written after the job's files are in
// place. results.json and index.html are made from it.
import { randomBytes } from 'node:crypto';
import { closeSync, existsSync, fsyncSync, ftruncateSync, mkdirSync, openSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { withoutPassword } from '../../archive/url.ts';
import { fileStem } from '../../debian/names.ts';
import { DgitError } from '../../system/error.ts';
import { listDirectory, readFileIfExists, writeFileAtomically, writeFully } from '../../system/files.ts';
import { withLock } from '../../system/lock.ts';
import type { Programs } from '../../system/programs.ts';
import { removeTree } from '../../system/scratch.ts';
import { type Finished, type Job, type Outcome, type Candidate } from './job.ts';
import { readLines } from './json-lines.ts';

const FORMAT = 1;
const RUN_FILE = 'run.json';
const JOURNAL = 'journal.jsonl';
const LOCK = 'lock';
const UNFINISHED = 'unfinished';

export interface JobRecord {
  readonly job: Job;
  readonly outcome: Outcome;
  readonly finishedAt: string;
}

/** The options that decide a job's result, by name. All the results in a directory have the same. */
export type Terms = Readonly<Record<string, string>>;

type Identity = Pick<Candidate, 'package' | 'upload'>;

/** The results have one job for each package of a mirror, and one for each .changes. */
function slotOf(candidate: Identity): string {
  return candidate.upload ?? candidate.package;
}

/** Of the job's directory in logs/ and in built/. */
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

function readRunFile(directory: string): { id: string; terms: Terms } | undefined {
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

  static read(directory: string): Records {
    if (readRunFile(directory)) return new Records(directory);
    throw new DgitError(`${directory} has no ${RUN_FILE}`, { hint: 'Name the --out directory of a "dgit rebuild".' });
  }

  /** The latest for each package or upload. */
  all(): JobRecord[] {
    return [...this.#current.values()];
  }

  latest(candidate: Identity): JobRecord | undefined {
    return this.#current.get(slotOf(candidate));
  }

  /** Stays the same until it is recorded, so a queue knows the job again after an interruption. */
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

export class Store extends Records {
  readonly directory: string;
  /** Names the run in a queue. */
  readonly id: string;
  readonly #journal: number;
  #outputs = 0;

  constructor(directory: string, id: string) {
    super(directory);
    [this.directory, this.id] = [directory, id];
    this.#journal = openSync(join(directory, JOURNAL), 'a');
    ftruncateSync(this.#journal, this.journalBytes);
    removeTree(join(directory, UNFINISHED));
  }

  /** A place, not yet made, for a job's files until `record` moves them. */
  newOutputDirectory(): string {
    return join(this.directory, UNFINISHED, `${process.pid}-${this.#outputs++}`);
  }

  uploadDirectory(upload: Pick<Candidate, 'package' | 'digest'>): string {
    return uploadDirectoryIn(this.directory, upload);
  }

  uploadDirectories(source: string): string[] {
    const parent = join(this.directory, 'uploads', source);
    return listDirectory(parent).map((name) => join(parent, name));
  }

  /** Gives the records that it made: a job that has one already gets no other. */
  record(finished: readonly Finished[]): JobRecord[] {
    const records = new Map<string, JobRecord>();
    for (const { job, outcome, output } of finished) {
      if (!this.has(job) && !records.has(job.id)) {
        this.#move(join(output, 'built'), 'built', job);
        this.#move(output, 'logs', job);
        const origin = job.origin && { ...job.origin, mirror: withoutPassword(job.origin.mirror) };
        records.set(job.id, { job: { ...job, origin }, outcome, finishedAt: new Date().toISOString() });
      }
      removeTree(output);
    }
    const lines = Buffer.from([...records.values()].map((record) => `${JSON.stringify(record)}\n`).join(''));
    writeFully(this.#journal, lines, this.journalBytes);
    fsyncSync(this.#journal);
    this.journalBytes += lines.length;
    for (const record of records.values()) {
      const outdated = this.note(record);
      if (outdated) removeTree(join(this.directory, 'built', jobDirectoryName(outdated.job)));
    }
    return [...records.values()];
  }

  close(): void {
    closeSync(this.#journal);
    removeTree(join(this.directory, UNFINISHED));
  }

  #move(path: string, part: string, job: Job): void {
    if (!existsSync(path)) return;
    const target = join(this.directory, part, jobDirectoryName(job));
    mkdirSync(join(this.directory, part), { recursive: true });
    removeTree(target);
    renameSync(path, target);
  }
}

function requireSameTerms(directory: string, earlier: Terms, terms: Terms): void {
  const differences = Object.keys({ ...earlier, ...terms })
    .filter((name) => (earlier[name] ?? '') !== (terms[name] ?? ''))
    .map((name) => `${name} was ${earlier[name] || 'not given'}, and is now ${terms[name] || 'not given'}`);
  if (differences.length === 0) return;
  throw new DgitError(`${directory} has the results of another kind of run:\n${differences.join('\n')}`, {
    kind: 'usage',
    hint: `Give the same options to resume it, or another --out; --baseline=${directory} then compares the two.`,
  });
}

/** Makes the directory, or takes up the run that is in it. Only one command at a time can have it. */
export async function withStore<T>(
  programs: Programs,
  directory: string,
  terms: Terms,
  work: (store: Store) => Promise<T>,
): Promise<T> {
  if (!readRunFile(directory) && listDirectory(directory).some((name) => name !== LOCK && name !== 'lost+found')) {
    throw new DgitError(`${directory} is not empty, and is not the directory of a rebuild`, {
      hint: 'Give --out a new or empty directory.',
    });
  }
  const refuse = (): never => {
    throw new DgitError(`another "dgit rebuild" is using ${directory}`, { hint: 'Wait for it, or stop it.' });
  };
  return withLock(programs, join(directory, LOCK), refuse, async () => {
    const earlier = readRunFile(directory);
    const run = earlier ?? { version: FORMAT, id: randomBytes(8).toString('hex'), terms };
    if (earlier) requireSameTerms(directory, earlier.terms, terms);
    else writeFileAtomically(join(directory, RUN_FILE), `${JSON.stringify(run, null, 2)}\n`);
    const store = new Store(directory, run.id);
    try {
      return await work(store);
    } finally {
      store.close();
    }
  });
}
