import { Socket } from 'node:net';
import { DgitError } from '../system/error.ts';
import type { Programs, RunningProgram } from '../system/programs.ts';
import type { GitObject, ObjectId, ObjectType } from './object.ts';

/** An object that was too large to keep. */
interface Oversized {
  readonly size: number;
}

export type Answer = ((GitObject | Oversized) & { readonly id: ObjectId }) | undefined;

interface Request {
  readonly mostBytes: number;
  fulfil(answer: Answer): void;
  reject(error: unknown): void;
}

interface Reply {
  readonly id: ObjectId;
  readonly type: ObjectType;
  readonly size: number;
  /** For the content and git's closing newline; undefined if they are passed over. */
  readonly buffer: Buffer | undefined;
  filled: number;
}

/** Reads objects through one `git cat-file --batch`, started on first use. Requests may overlap. */
export class ObjectReader {
  readonly #programs: Programs;
  readonly #requests: Request[] = [];
  #answered = 0;
  #git: RunningProgram | undefined;
  #header = '';
  #reply: Reply | undefined;

  constructor(programs: Programs) {
    this.#programs = programs;
  }

  /** `name` is an id, or a revision with no blanks. */
  read(name: string, mostBytes: number): Promise<Answer> {
    const git = (this.#git ??= this.#start());
    if (this.#requests.length === 0) this.#keepProcessAlive(true);
    // Requests that are made together go in one write, which wakes git once.
    const { stdin } = git.child;
    if (stdin && !stdin.writableCorked) {
      stdin.cork();
      process.nextTick(() => stdin.uncork());
    }
    stdin?.write(`${name}\n`);
    return new Promise((fulfil, reject) => this.#requests.push({ mostBytes, fulfil, reject }));
  }

  close(): void {
    this.#git?.child.stdin?.end();
    this.#git = undefined;
  }

  #start(): RunningProgram {
    // A replacement ref must not make an id stand for other content in what we build and sign.
    const git = this.#programs.start('git', ['cat-file', '--batch'], 'pipe', { env: { GIT_NO_REPLACE_OBJECTS: '1' } });
    git.child.stdout?.on('data', (chunk: Buffer) => this.#receive(chunk));
    const abandon = (error: unknown): void => {
      if (this.#git !== git) return;
      this.#git = this.#reply = undefined;
      for (const request of this.#requests.splice(0).slice(this.#answered)) request.reject(error);
      this.#answered = 0;
    };
    git.finished.then(
      () => abandon(new DgitError('git cat-file stopped before answering', { hint: 'Check the repository: git fsck' })),
      abandon,
    );
    return git;
  }

  /** An idle reader must not stop the program from ending. */
  #keepProcessAlive(alive: boolean): void {
    const child = this.#git?.child;
    if (!child) return;
    for (const handle of [child, ...child.stdio.filter((stream) => stream instanceof Socket)]) {
      if (alive) handle.ref();
      else handle.unref();
    }
  }

  #receive(chunk: Buffer): void {
    for (let at = 0; at < chunk.length;) {
      const reply = this.#reply;
      if (reply) {
        const { id, type, size, buffer } = reply;
        const taken = Math.min(chunk.length - at, size + 1 - reply.filled);
        if (buffer) chunk.copy(buffer, reply.filled, at);
        at += taken;
        reply.filled += taken;
        if (reply.filled > size) this.#answer(buffer ? { id, type, content: buffer.subarray(0, -1) } : { id, size });
        continue;
      }
      const newline = chunk.indexOf(0x0a, at);
      this.#header += chunk.toString('latin1', at, newline < 0 ? chunk.length : newline);
      if (newline < 0) return;
      at = newline + 1;
      const [id, type, size] = this.#header.split(' ');
      this.#header = '';
      if (size === undefined) this.#answer(undefined);
      else this.#expect(id as ObjectId, type as ObjectType, Number(size));
    }
  }

  #expect(id: ObjectId, type: ObjectType, size: number): void {
    const isWanted = size <= (this.#requests[this.#answered]?.mostBytes ?? 0);
    this.#reply = { id, type, size, buffer: isWanted ? Buffer.allocUnsafe(size + 1) : undefined, filled: 0 };
  }

  #answer(answer: Answer): void {
    this.#reply = undefined;
    this.#requests[this.#answered++]?.fulfil(answer);
    if (this.#answered === this.#requests.length) {
      this.#requests.length = this.#answered = 0;
      this.#keepProcessAlive(false);
    }
  }
}
