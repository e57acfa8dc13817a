// Kills a command before and after each program that it starts, and checks that every state so left can be recovered.
//
// Most of those points leave what the one before leaves. So a first run notes the files at every point, and the kills
// go where they have changed in a way that tells one state from another. DGIT_TEST_EVERY_KILL=1 kills at the others too.
import { createHash } from 'node:crypto';
import { existsSync, lstatSync, mkdtempSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { DGIT, type Sandbox } from './sandbox.ts';

/** With fixed times, every run makes the same commits. */
const FIXED_TIME = {
  GIT_AUTHOR_DATE: '1700000000 +0000',
  GIT_COMMITTER_DATE: '1700000000 +0000',
  SOURCE_DATE_EPOCH: '1700000000',
};

// The programs are numbered as they start. What they start in turn is not shimmed.
const SHIM = `#!/bin/sh
PATH=$REAL_PATH n=1
set -C
until { echo "\${0##*/} $*" >"$STARTED/$n"; } 2>/dev/null; do n=$((n + 1)); done
note_files() {
  find "$WATCHED" \\( -path "$WATCHED/tmp" -o -name objects -o -name scratch \\) -prune -o \\
    ! -type d -printf '%P\\t%m %s %T@\\n' >"$STARTED/$1 $n"
  echo "$1 $n" >>"$STARTED/points"
} 2>/dev/null
if [ -z "$KILL_AT" ]; then
  note_files before; "\${0##*/}" "$@"; status=$?; note_files after; exit $status
fi
[ "$KILL_AT" = "before $n" ] && { kill -9 $PPID; exit 1; }
[ "$KILL_AT" = "after $n" ] || exec "\${0##*/}" "$@"
"\${0##*/}" "$@"
status=$?
read -r _ _ _ parent _ </proc/$$/stat
[ "$parent" = $PPID ] && kill -9 $PPID
exit $status
`;

// It first waits for any git that has outlived the command.
const GIT_STATE = `flock "$(git rev-parse --git-dir)" true; git symbolic-ref -q HEAD
git show-ref --head | grep -Ev ' refs/dgit-(ts|intern|fetch)/'; git ls-files --stage`;

/** In the git directory: the files that GIT_STATE reads, and those whose presence marks unfinished work. */
const GIT_STATE_FILE = /^(?:HEAD|index|packed-refs|refs\/(?!dgit-(?:ts|intern|fetch)\/).*)\t/;
const UNFINISHED = ['dgit-ts/operation.json', 'dgit-ts/editing.json', 'MERGE_HEAD', 'index.lock'];

const EVERY_KILL = Boolean(process.env.DGIT_TEST_EVERY_KILL);

export interface KillPointOptions {
  /** The work tree, which need not exist yet. */
  tree: string;
  /** Where the command is typed; in the work tree by default. */
  cwd?: string;
  /** What the command changes, to be put back between runs; the work tree by default. */
  restore?: string[];
  /** More that tells one state from another, besides the work tree and its refs. */
  alsoLook?: () => unknown;
  /** The exit status of a whole run, if it is not 0. */
  status?: number;
  /** The arguments that put everything back, `undo` by default; false where nothing can. */
  undo?: string[] | false;
  /** The same for a kill that came after the last operation, where that takes another command. */
  undoWhenDone?: string[] | false;
  /** Kill wherever any file has changed, as each kill leaves something outside `restore` for the next run. */
  everyPoint?: boolean;
  /**
   * A command that makes its changes through the same code, and has a full sweep. This one is then killed only in the
   * middle, which shows that it records how to finish and undo it. DGIT_TEST_EVERY_KILL=1 sweeps it all the same.
   */
  sweptAs?: string;
  /** What the user is told to type next; by default `dgit status` is asked. */
  advice?: () => string | undefined;
}

function digestOf(root: string, skipped: RegExp, path = ''): string[] {
  const full = join(root, path);
  if (skipped.test(path) || !lstatSync(full, { throwIfNoEntry: false })) return [];
  const status = lstatSync(full);
  if (status.isDirectory())
    return readdirSync(full)
      .sort()
      .flatMap((name) => digestOf(root, skipped, join(path, name)));
  const content = status.isSymbolicLink() ? readlinkSync(full) : status.isFile() ? readFileSync(full) : '';
  return [`${path} ${status.mode & 0o100 ? 'x' : '-'} ${createHash('sha1').update(content).digest('hex')}`];
}

/** The lines of a noted listing that bear on the work tree, its refs, its index and its unfinished work. */
function linesOfState(listing: string[], tree: string) {
  return listing.flatMap((line) => {
    if (!line.startsWith(`${tree}/.git/`)) return line.startsWith(`${tree}/`) ? line : [];
    const inGit = line.slice(`${tree}/.git/`.length);
    return GIT_STATE_FILE.test(inGit) ? line : UNFINISHED.filter((name) => inGit.startsWith(`${name}\t`));
  });
}

/**
 * After each kill: `status` names the command or its undoing, the same command finishes the job, and undoing restores
 * everything. Recovery is tried once for each distinct state. It leaves the sandbox as a whole run does.
 */
export function expectRecoveryFromEveryKill(box: Sandbox, args: string[], options: KillPointOptions) {
  const { tree, cwd = tree, restore = [tree], status = 0, undo = ['undo'], undoWhenDone = undo } = options;
  const shims = box.path('tmp/kill-points/shims');
  let started = '';
  const dgit = (words: string[], where = cwd) => box.attemptDgitWith(words, { cwd: where, env: FIXED_TIME });
  const copy = (script: string, name: string) =>
    box.run(['sh', '-ec', script, 'sh', ...restore], { env: { COPY: box.path('tmp/kill-points', name) } });
  const save = (name: string) =>
    copy('rm -rf "$COPY"; mkdir -p "$COPY"; for p; do [ ! -e "$p" ] || cp -a --parents "$p" "$COPY"; done', name);
  const load = (name: string) =>
    copy('for p; do rm -rf "$p"; [ ! -e "$COPY/$p" ] || cp -a "$COPY/$p" "$p"; done', name);
  const everything = () =>
    restore.flatMap((path) => digestOf(box.path(path), /\.git\/(?:objects|hooks|dgit-ts\/scratch)$/)).join('\n');
  const look = () => ({
    git: existsSync(box.path(tree)) ? box.attempt(['sh', '-c', GIT_STATE], { cwd: tree }).stdout : undefined,
    files: digestOf(box.path(tree), /^\.git$/),
    more: options.alsoLook?.(),
    unfinished: UNFINISHED.filter((name) => box.exists(join(tree, '.git', name))),
  });
  const askStatus = () =>
    (JSON.parse(box.dgit(tree, 'status', '--json')) as { next: { command: string } | null }).next?.command;
  const runShimmed = (point: string, ...more: string[]) => {
    // A program of the last run may still be starting, so each run has a directory of its own.
    started = mkdtempSync(box.path('tmp/kill-points/started-'));
    const paths = { PATH: `${shims}:${box.env.PATH}`, REAL_PATH: box.env.PATH, STARTED: started, WATCHED: box.root };
    return box.attempt([DGIT, ...more, ...args], { cwd, env: { ...FIXED_TIME, ...paths, KILL_AT: point } });
  };

  save('start');
  load('start');
  const [before, untouched] = [look(), everything()];
  const shimmed = new Set<string>();
  /** A whole run that notes the files. It is repeated if it turns out to start a program that has no shim. */
  const watch = (names: string[]): string[] => {
    for (const name of names) box.write(join(shims, name), SHIM, 0o755);
    for (const name of names) shimmed.add(name);
    const whole = runShimmed('', '-D');
    expect(whole.status, whole.output).toBe(status);
    const ran = Array.from(whole.stderr.matchAll(/^\| \+ ([-\w.]+)(?: |$)/gm), ([, name]) => name);
    if (ran.every((name) => shimmed.has(name))) return ran;
    load('start');
    return watch(ran);
  };
  const programs = watch(['git', 'flock', 'xz']);
  const after = look();
  expect(after, 'the command changes something').not.toEqual(before);
  save('end');

  const recoverFrom = (point: string, left: ReturnType<typeof look>) => {
    const isPending = left.unfinished.includes('dgit-ts/operation.json');
    const isDone = JSON.stringify(left) === JSON.stringify(after);
    if (isPending) {
      const commands = [args, undo || []].map((words) => ['dgit', ...words].join(' '));
      expect(commands, point).toContain((options.advice ?? askStatus)()?.replaceAll("'", ''));
    }
    const reverse = JSON.stringify(left) === JSON.stringify(before) ? false : isDone ? undoWhenDone : undo;
    if (!isDone) {
      if (reverse) save('killed');
      const again = dgit(args);
      expect(again.status, `${point}, run again: ${again.output}`).toBe(status);
      expect(look(), `${point}, run again`).toEqual(after);
      if (reverse) load('killed');
    }
    if (!reverse) return;
    const undone = dgit(reverse, tree);
    expect(undone.status, `${point}, undone: ${undone.output}`).toBe(0);
    expect(look(), `${point}, undone`).toEqual(before);
  };

  const isSampled = options.sweptAs !== undefined && !EVERY_KILL;
  const choosePoints = () => {
    const noted = box.read(join(started, 'points')).trim().split('\n');
    expect(noted.length, 'points that were noted').toBeGreaterThan(programs.length);
    if (EVERY_KILL) return noted;
    const states = noted.map((point) => {
      const listing = box.read(join(started, point)).split('\n').sort();
      return (options.alsoLook || options.everyPoint ? listing : linesOfState(listing, tree)).join('\n');
    });
    const changed = noted.filter((_, index) => states.indexOf(states[index]) === index);
    return isSampled ? [changed[Math.floor(changed.length / 2)]] : changed;
  };
  const points = choosePoints();

  const tried = new Set([JSON.stringify(before)]);
  let kills = 0;
  load('start');
  for (const point of points) {
    if (runShimmed(point).signal === 'SIGKILL') kills++;
    if (everything() === untouched) continue;
    const left = look();
    if (!tried.has(JSON.stringify(left))) {
      tried.add(JSON.stringify(left));
      const [when, n] = point.split(' ');
      const program = box.exists(join(started, n)) ? box.read(join(started, n)).trim() : n;
      recoverFrom(`killed ${when} ${program}`, left);
    }
    load('start');
  }
  // A program that lasts as long as the command, such as git cat-file, has no "after".
  expect(kills, 'kills that hit').toBeGreaterThanOrEqual(points.length / 2);
  if (isSampled && !options.everyPoint) expect(tried.size, 'states, with that before the command').toBe(2);
  load('end');
  return { kills, states: tried.size - 1, isSampled };
}
