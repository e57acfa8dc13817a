// Kills a command before and after each program that it starts, and checks that every state so left can be recovered.
//
// Most of those points leave what the one before leaves. So a first run notes the files at every point, and the kills
// go where they have changed. DGIT_TEST_EVERY_KILL=1 kills at the others too.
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
note_files() (
  cd "$WATCHED"
  sum=$(find . \\( -path ./tmp -o -name objects -o -name scratch \\) -prune -o ! -type d -printf '%p %m %s %T@\\n' | cksum)
  echo "$1 $n:$sum" >>"$STARTED/states"
) 2>/dev/null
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
  /** Kill even where no file has changed, as each kill leaves something outside `restore` for the next run. */
  everyPoint?: boolean;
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

/**
 * After each kill: `status` names the command or its undoing, the same command finishes the job, and undoing restores
 * everything. Recovery is tried once for each distinct state. It leaves the sandbox as a whole run does.
 */
export function expectRecoveryFromEveryKill(box: Sandbox, args: string[], options: KillPointOptions) {
  const { tree, cwd = tree, restore = [tree], status = 0, undo = ['undo'], undoWhenDone = undo } = options;
  const shims = box.path('tmp/kill-points/shims');
  let started = '';
  const dgit = (words: string[], env = {}, where = cwd) =>
    box.attempt([DGIT, ...words], { cwd: where, env: { ...FIXED_TIME, ...env } });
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
    unfinished: ['dgit-ts/operation.json', 'dgit-ts/editing.json', 'MERGE_HEAD', 'index.lock'].filter((name) =>
      box.exists(join(tree, '.git', name)),
    ),
  });
  const askStatus = () =>
    (JSON.parse(box.dgit(tree, 'status', '--json')) as { next: { command: string } | null }).next?.command;
  const runShimmed = (point: string) => {
    // A program of the last run may still be starting, so each run has a directory of its own.
    started = mkdtempSync(box.path('tmp/kill-points/started-'));
    const paths = { PATH: `${shims}:${box.env.PATH}`, REAL_PATH: box.env.PATH, STARTED: started, WATCHED: box.root };
    return dgit(args, { ...paths, KILL_AT: point });
  };

  save('start');
  load('start');
  const [before, untouched] = [look(), everything()];
  const whole = dgit(['-D', ...args]);
  expect(whole.status, whole.output).toBe(status);
  const after = look();
  expect(after, 'the command changes something').not.toEqual(before);
  save('end');
  const programs = Array.from(whole.stderr.matchAll(/^\| \+ ([-\w.]+)(?: |$)/gm), ([, name]) => name);
  for (const name of new Set(programs)) box.write(join(shims, name), SHIM, 0o755);

  const recoverFrom = (point: string, left: ReturnType<typeof look>) => {
    const isPending = left.unfinished.includes('dgit-ts/operation.json');
    const isDone = JSON.stringify(left) === JSON.stringify(after);
    if (isPending) {
      const commands = [args, undo || []].map((words) => ['dgit', ...words].join(' '));
      expect(commands, point).toContain((options.advice ?? askStatus)()?.replaceAll("'", ''));
    }
    save('killed');
    if (!isDone) {
      const again = dgit(args);
      expect(again.status, `${point}, run again: ${again.output}`).toBe(status);
      expect(look(), `${point}, run again`).toEqual(after);
      load('killed');
    }
    const reverse = isDone ? undoWhenDone : undo;
    if (!reverse || JSON.stringify(left) === JSON.stringify(before)) return;
    const undone = dgit(reverse, {}, tree);
    expect(undone.status, `${point}, undone: ${undone.output}`).toBe(0);
    expect(look(), `${point}, undone`).toEqual(before);
  };

  const choosePoints = () => {
    load('start');
    const watched = runShimmed('');
    expect(watched.status, watched.output).toBe(status);
    const noted = box
      .read(join(started, 'states'))
      .trim()
      .split('\n')
      .map((line) => line.split(':'));
    expect(noted.length, 'points that were noted').toBeGreaterThan(programs.length);
    const every = options.everyPoint || process.env.DGIT_TEST_EVERY_KILL;
    return noted.filter(([, files], index) => every || files !== noted[index - 1]?.[1]).map(([point]) => point);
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
  load('end');
  return { kills, states: tried.size - 1 };
}
