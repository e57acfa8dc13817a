// Half of a run of the program goes to starting Node and loading code. So each of vitest's workers keeps one Node
// process, in which the built program runs again and again. If the program exits outright or is killed, so is that
// process, and the next run starts another.
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { closeSync, existsSync, mkdtempSync, openSync, readFileSync, truncateSync, writeSync } from 'node:fs';
import { constants } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const SERVER = fileURLToPath(new URL('resident-server.cjs', import.meta.url));
/** Code that is evaluated anew for each run does not repay optimising, and a small process forks sooner. */
const NODE_FLAGS = ['--no-opt', '--single-threaded', '--max-semi-space-size=4'];
const SUPERVISOR = 'exec >replies; ("$@" >>stdout 2>>stderr); echo "$? ended"';
/** The program turns the other signals that tests send into exit statuses. */
const FATAL_SIGNALS = ['SIGKILL', 'SIGINT'] as const;
/** The commands that end trees of processes, and an option that names a script of the test's, which may do so too. */
const NEEDS_OWN_PROCESS = /^(?:check$|rebuild$|--[-\w]+=.*\/scripts\/)/;

type Environment = Record<string, string | undefined>;

interface Request {
  args: string[];
  cwd: string;
  env: Environment;
}

class Resident {
  readonly #directory: string;
  readonly #requests: number;
  readonly #replies: number;
  readonly #supervisor: number;
  #hasEnded = false;

  constructor(program: string, parent: string) {
    const cwd = (this.#directory = mkdtempSync(join(parent, 'resident-')));
    execFileSync('mkfifo', ['requests', 'replies'], { cwd });
    this.#requests = openSync(join(cwd, 'requests'), 'r+');
    this.#replies = openSync(join(cwd, 'replies'), 'r+');
    const argv = ['-c', SUPERVISOR, 'sh', process.execPath, ...NODE_FLAGS, SERVER, program, 'requests', 'replies'];
    const child = spawn('/bin/sh', argv, { cwd, env: { LC_ALL: 'C.UTF-8' }, stdio: 'ignore', detached: true });
    child.unref();
    this.#supervisor = child.pid!;
  }

  /** Each round of a watch empties the directory, and builds a new program. */
  get isUsable() {
    return !this.#hasEnded && existsSync(this.#directory);
  }

  run(request: Request, timeout: number) {
    writeSync(this.#requests, `${JSON.stringify({ ...request, umask: process.umask() })}\n`);
    // Unlike a read of our own, this can time out.
    const reply = spawnSync('head', ['-n1'], { stdio: [this.#replies, 'pipe', 'ignore'], timeout, encoding: 'utf8' });
    if (!/^\d+\n$/.test(reply.stdout)) {
      this.#hasEnded = true;
      closeSync(this.#requests);
      closeSync(this.#replies);
    }
    if (reply.error) {
      process.kill(-this.#supervisor, 'SIGKILL');
      throw new Error(`dgit ${request.args.join(' ')} did not end`, { cause: reply.error });
    }
    const status = parseInt(reply.stdout);
    const signal = FATAL_SIGNALS.find((name) => this.#hasEnded && status === 128 + constants.signals[name]) ?? null;
    return { status: signal ? null : status, signal, stdout: this.#take('stdout'), stderr: this.#take('stderr') };
  }

  #take(name: string) {
    const content = readFileSync(join(this.#directory, name));
    truncateSync(join(this.#directory, name));
    return content;
  }
}

let resident: Resident | undefined;

/** Gives undefined where the program must have a process of its own. */
export function runResident(program: string, request: Request, timeout: number) {
  const { DGIT_TEST_SET_UPS: directory, DGIT_TEST_OWN_PROCESSES, NODE_V8_COVERAGE } = process.env;
  const setsUpNode = Object.keys(request.env).some((name) => name.startsWith('NODE_'));
  if (directory === undefined || DGIT_TEST_OWN_PROCESSES || NODE_V8_COVERAGE) return undefined;
  if (setsUpNode || request.args.some((arg) => NEEDS_OWN_PROCESS.test(arg))) return undefined;
  if (!resident?.isUsable) resident = new Resident(program, directory);
  return resident.run(request, timeout);
}
