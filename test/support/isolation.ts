import { spawnSync } from 'node:child_process';
import {
  chmodSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { openRepository } from '../../src/git/repository.ts';
import type { Host } from '../../src/packaging/host.ts';
import { openPackageWorkspace } from '../../src/packaging/workspace.ts';
import { decodeBytes, encodeBytes } from '../../src/system/bytes.ts';
import { Programs } from '../../src/system/programs.ts';
import { silentReporter } from '../../src/system/reporter.ts';
import { removeTree } from '../../src/system/scratch.ts';
import { runResident } from './resident.ts';

export const DGIT = fileURLToPath(new URL('../../bin/dgit', import.meta.url));
/** Debian's dgit, 10.7 or 12. */
export const PEER = '/usr/bin/dgit';

const DEAD_PROXY = 'http://127.0.0.1:9';
const NO_CONVERSION = '* -text -eol -crlf -ident -filter -working-tree-encoding\n';
const WRITE_TREE = `find . -name .git -prune -exec rm -rf {} +
git init -q --template=; mkdir .git/info; printf %s "$1" >.git/info/attributes
git add -Af .; exec git write-tree`;

// The built-in defaults of dgit and dput name Debian's real servers, so each of them is pointed at nothing.
const GIT_CONFIG = `[user]
name = Tester
email = t@example.org
[init]
defaultBranch = main
[gc]
auto = 0
[maintenance]
auto = false
[dgit "default"]
distro = test
old-dsc-distro = test
archive-query = dummycatapi:
archive-query-url = file:///nonexistent/
${['debian', 'debian/push', 'debian-security', 'debian-backports', 'ubuntu', 'ubuntucloud']
  .map(
    (distro) => `[dgit-distro "${distro}"]
ssh = false
git-host = localhost
git-url = file:///nonexistent
mirror = file:///nonexistent
mirror-fallback = file:///nonexistent
archive-query = dummycatapi:
archive-query-url = file:///nonexistent/
upload-host = nowhere
`,
  )
  .join('')}[dgit-suite "sid"]
distro = test
[dgit-suite "unstable"]
distro = test
[dgit-suite "experimental"]
distro = test
`;
const DPUT_CONFIG =
  '[DEFAULT]\ndefault_host_main = nowhere\n[nowhere]\nmethod = local\nfqdn = localhost\nincoming = /nonexistent\n';

export interface RunOptions {
  cwd?: string;
  env?: Record<string, string | undefined>;
  input?: string | Buffer;
}

function decoded(result: { status: number | null; signal: NodeJS.Signals | null; stdout: Buffer; stderr: Buffer }) {
  const [stdout, stderr] = [decodeBytes(result.stdout), decodeBytes(result.stderr)];
  return { status: result.status, signal: result.signal, stdout, stderr, output: stdout + stderr };
}

function outputOf(argv: string[], { status, stdout, output }: ReturnType<typeof decoded>) {
  if (status !== 0) throw new Error(`${argv.join(' ')} exited with ${status}:\n${output}`);
  return stdout.replace(/\n$/, '');
}

/** A throwaway directory with its own HOME, from which the outside cannot be reached. Relative paths start at `root`. */
export class Sandbox {
  readonly root = realpathSync(mkdtempSync(join(tmpdir(), 'dgit-test-')));
  readonly env: Record<string, string | undefined> = {
    PATH: `${dirname(process.execPath)}:/usr/bin:/bin:/usr/sbin:/sbin`,
    HOME: this.path('home'),
    // Under the name .gnupg, gpg would share the agent of the person running the tests.
    GNUPGHOME: this.path('home/gnupg'),
    TMPDIR: this.path('tmp'),
    LC_ALL: 'C.UTF-8',
    DPKG_NLS: process.env.DPKG_NLS,
    TZ: 'UTC',
    DEBFULLNAME: 'Tester',
    DEBEMAIL: 't@example.org',
    GIT_CONFIG_NOSYSTEM: '1',
    GIT_CEILING_DIRECTORIES: dirname(this.root),
    GIT_TERMINAL_PROMPT: '0',
    GIT_ALLOW_PROTOCOL: 'file:ssh',
    GIT_SSH: 'false',
    GIT_SSH_VARIANT: 'simple',
    http_proxy: DEAD_PROXY,
    https_proxy: DEAD_PROXY,
    ftp_proxy: DEAD_PROXY,
    all_proxy: DEAD_PROXY,
    no_proxy: '127.0.0.1',
    APT_CONFIG: this.path('home/apt.conf'),
  };

  /** After this many milliseconds a program is taken to have hung. */
  timeoutMs = 200_000;

  constructor() {
    mkdirSync(this.path('tmp'));
    mkdirSync(this.path('home/gnupg'), { recursive: true, mode: 0o700 });
    this.write('home/.gitconfig', GIT_CONFIG);
    this.write('home/.dput.cf', DPUT_CONFIG);
    // The machine's own apt settings could name a working proxy or real sources.
    this.write('home/apt.conf', 'Dir::Etc::parts "/dev/null";\nDir::Etc::main "/dev/null";\n');
    this.#atFirst = this.#surroundings();
  }

  readonly #atFirst: string;

  #surroundings() {
    const names = ['.', 'home', 'home/gnupg', 'tmp'].map((directory) => readdirSync(this.path(directory)).sort());
    const settings = ['.gitconfig', '.dput.cf', 'apt.conf'].map((name) => `home/${name}`);
    const texts = settings.map((path) => this.exists(path) && this.read(path));
    return JSON.stringify([names, texts, this.env]);
  }

  /** Whether its files and its environment are still as they began. */
  isFresh() {
    return this.#surroundings() === this.#atFirst;
  }

  path(...parts: string[]) {
    return resolve(this.root, ...parts);
  }

  write(path: string, content: string | Buffer, mode?: number) {
    const full = encodeBytes(this.path(path));
    mkdirSync(encodeBytes(dirname(this.path(path))), { recursive: true });
    writeFileSync(full, encodeBytes(content));
    if (mode !== undefined) chmodSync(full, mode);
    return this.path(path);
  }

  append(path: string, content: string) {
    this.write(path, (this.exists(path) ? this.read(path) : '') + content);
  }

  read(path: string) {
    return decodeBytes(readFileSync(encodeBytes(this.path(path))));
  }

  exists(path: string) {
    return existsSync(encodeBytes(this.path(path)));
  }

  /** Runs a program whatever its exit status. A missing program fails the test. */
  attempt([program, ...args]: string[], { cwd = '.', env, input }: RunOptions = {}) {
    const result = spawnSync(program, args, {
      cwd: this.path(cwd),
      env: { ...this.env, ...env },
      input: input === undefined ? undefined : encodeBytes(input),
      maxBuffer: 1 << 30,
      timeout: this.timeoutMs,
    });
    if (result.error && result.status === null) throw result.error;
    return decoded(result);
  }

  /** Runs a program that must succeed, and returns its output less a final newline. */
  run(argv: string[], options?: RunOptions) {
    return outputOf(argv, this.attempt(argv, options));
  }

  git(cwd: string, ...args: string[]) {
    return this.run(['git', ...args], { cwd });
  }

  dgit(cwd: string, ...args: string[]) {
    return outputOf([DGIT, ...args], this.attemptDgit(cwd, ...args));
  }

  attemptDgit(cwd: string, ...args: string[]) {
    return this.attemptDgitWith(args, { cwd });
  }

  /** Runs the program in the resident process. `attempt([DGIT, ...])` gives it one of its own. */
  attemptDgitWith(args: string[], { cwd = '.', env }: Omit<RunOptions, 'input'>) {
    const request = { args, cwd: this.path(cwd), env: { ...this.env, ...env } };
    const result = runResident(DGIT, request, this.timeoutMs);
    return result ? decoded(result) : this.attempt([DGIT, ...args], { cwd, env });
  }

  peer(cwd: string, ...args: string[]) {
    return this.run([PEER, ...args], { cwd });
  }

  /** Makes an empty repository. */
  init(directory: string) {
    this.git('.', 'init', '-q', directory);
    return directory;
  }

  /** Writes files (null deletes one), commits all that has changed, and returns the commit. */
  commit(cwd: string, message: string, files: Record<string, string | Buffer | null> = {}) {
    for (const [path, content] of Object.entries(files)) {
      if (content === null) removeTree(this.path(cwd, path));
      else this.write(join(cwd, path), content);
    }
    this.git(cwd, 'add', '-Af', '.');
    this.git(cwd, 'commit', '-q', '--allow-empty', '-m', message);
    return this.git(cwd, 'rev-parse', 'HEAD');
  }

  /** Every ref and its value, to show that a failure changed none. */
  refs(cwd: string) {
    return this.attempt(['git', 'show-ref', '--head'], { cwd }).stdout;
  }

  /** The id of the tree that `dpkg-source -x` makes of a .dsc: the judge of imports and builds. */
  unpackedTree(dsc: string) {
    const source = join(mkdtempSync(this.path('tmp/unpack-')), 'source');
    this.run(['dpkg-source', '--no-copy', '-x', this.path(dsc), source]);
    if (this.read(dsc).includes('3.0 (quilt)')) removeTree(join(source, '.pc'));
    return this.run(['sh', '-ec', WRITE_TREE, 'sh', NO_CONVERSION], { cwd: source });
  }

  /** For calling the library directly, which is far quicker than running the program. */
  programs(cwd = '.', reporter = silentReporter) {
    return new Programs({ cwd: this.path(cwd), env: this.env, reporter });
  }

  async repository(cwd: string) {
    const repository = await openRepository(this.programs(cwd));
    this.#open.push(repository.objects);
    return repository;
  }

  /** For calling src/packaging/ and the workflows directly. */
  async workspace(cwd: string, changes: Partial<Host> = {}) {
    const reporter = changes.reporter ?? silentReporter;
    const host = {
      command: 'test',
      programs: this.programs(cwd, reporter),
      reporter,
      overrides: {},
      downloads: 'kept',
    } as const;
    const workspace = await openPackageWorkspace({ ...host, ...changes });
    this.#open.push(workspace.repository.objects);
    return workspace;
  }

  readonly #open: { close(): void }[] = [];

  /** gpg starts its agent again when it needs it. */
  stopAgent() {
    if (!this.exists('home/gnupg/private-keys-v1.d')) return;
    this.attempt(['gpgconf', '--kill', 'all']);
    this.attempt(['gpgconf', '--remove-socketdir']);
  }

  dispose() {
    for (const objects of this.#open) objects.close();
    this.stopAgent();
    removeTree(this.root);
  }
}
