// What record.ts and the tests agree on. data/COMMIT/ has states.tar.xz, with a directory for each state, and json/.

/** Where the states were recorded. The tests put their own sandbox and program in the place of these. */
export const RECORDED_IN = '/tmp/dgit-released';
export const RECORDED_SANDBOX = `${RECORDED_IN}/sandbox`;
export const RECORDED_PROGRAM = `${RECORDED_IN}/program`;

/** Every state has its work tree here. */
export const TREE = 'work/ex';

/** Files in the home directory. Of these a state has only what the program added, as added/NAME. */
export const SETTINGS = ['.gitconfig', '.dput.cf'];

export const REBUILD = [
  'rebuild',
  'run',
  '--mirror=mirror',
  '--keyring=mirror.gpg',
  '--suite=sid',
  '--arch=amd64',
  '--checks=desktop',
];

/** What the user sees of a work tree: all but our own refs, the branch, and what is staged or changed. */
export const SHOW_WORK_TREE = `git for-each-ref refs/heads refs/tags refs/remotes
git symbolic-ref HEAD
git status --porcelain
git diff-index --cached HEAD`;

/** The commands whose JSON is kept as json/NAME.json, each run in a state just as it was recorded. */
export const JSON_OUTPUTS = [
  { name: 'status-signed', state: 'push-signed', cwd: TREE, args: ['status', '--json'] },
  { name: 'status-upload-failed', state: 'push-upload-failed', cwd: TREE, args: ['status', '--json'] },
  { name: 'status-edit', state: 'edit-applied', cwd: TREE, args: ['status', '--json'] },
  { name: 'status-new-upstream', state: 'new-upstream-gbp', cwd: TREE, args: ['status', '--json'] },
  { name: 'status-problem', state: 'refused-fixup', cwd: TREE, args: ['status', '--json'] },
  { name: 'patches-list', state: 'refused-fixup', cwd: TREE, args: ['patches', 'list', '--json'] },
  {
    name: 'check',
    state: 'rebuild',
    cwd: '.',
    args: ['check', '--json', '--checks=desktop', '--out=checked', 'mirror/pool/bb/bb_1.0-1.dsc'],
  },
];
