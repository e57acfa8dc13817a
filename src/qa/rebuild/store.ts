// Writing a run's directory. A job's line goes into the journal after its files are in place.
import { randomBytes } from 'node:crypto';
import { closeSync, existsSync, fsyncSync, ftruncateSync, mkdirSync, openSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { withoutPassword } from '../../archive/url.ts';
import { DgitError } from '../../system/error.ts';
import { listDirectory, writeFileAtomically, writeFully } from '../../system/files.ts';
import { withLock } from '../../system/lock.ts';
import type { Programs } from '../../system/programs.ts';
import { removeTree } from '../../system/scratch.ts';
import { command } from '../../system/shell.ts';
import type { Candidate, Finished, Job } from './job.ts';
import {
  FORMAT,
  jobDirectoryName,
  type JobRecord,
  JOURNAL,
  readRunFile,
  Records,
  RUN_FILE,
  type Terms,
  uploadDirectoryIn,
} from './records.ts';

const LOCK = 'lock';
const UNFINISHED = 'unfinished';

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
    hint: `Give the same options to resume it, or another --out; ${command`--baseline=${directory}`} then compares the two.`,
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
