import { expect } from 'vitest';
import { type Sandbox, sandbox } from './sandbox.ts';
import { diff, release, SourcePackage, UPSTREAM } from './source-package.ts';
import { TestDistro } from './test-distro.ts';

export const ARCHIVE_TAG = 'archive/test/1.0-2';
export const DEP14_TAG = 'test/1.0-2';
export const UPLOADED = ['ex_1.0-2.debian.tar.xz', 'ex_1.0-2.dsc', 'ex_1.0-2_source.changes'];
export const TREE = 'work/ex';

/** The archive has ex 1.0-1, uploaded without dgit. A clone of it has an upstream change and the entry for 1.0-2. */
export function readyToPush() {
  const box = sandbox();
  return { box, distro: TestDistro.prepared(box, 'ready to push', cloneAndChange) };
}

/** The same, with the distro's short cuts. */
export function readyToPushOften() {
  const ready = readyToPush();
  ready.distro.withShortCuts();
  return ready;
}

function cloneAndChange(distro: TestDistro) {
  const { box } = distro;
  distro.include(
    new SourcePackage().patch('readme.patch', diff('README', UPSTREAM.README, 'Patched.\n')).write(box, 'seed'),
  );
  box.write('work/.keep', '');
  box.dgit('work', 'clone', 'ex', 'sid');
  box.commit(TREE, 'Add news', { NEWS: 'News.\n' });
  release(box, TREE, '1.0-2');
}

/** Everything that a refusal or a dry run must leave alone: refs, the work tree and the build products. */
export function localState(box: Sandbox, tree = TREE) {
  const files = 'find .. -name .git -prune -o -type f -print0 | sort -z | xargs -0 sha1sum';
  return box.refs(tree) + box.run(['sh', '-c', `${files}; git status --porcelain`], { cwd: tree });
}

/** Runs a push that must fail and change nothing, and returns what it said. */
export function refusal(box: Sandbox, ...args: string[]) {
  const before = localState(box);
  const { status, output } = box.attemptDgit(TREE, ...args);
  expect(status, output).not.toBe(0);
  expect(localState(box)).toBe(before);
  return output;
}

/** Takes the upload into the archive, checks that it is signed and equals the server's branch, and gives that commit. */
export function acceptUpload(distro: TestDistro) {
  const { box } = distro;
  for (const name of distro.incoming().filter((each) => /\.(?:dsc|changes|buildinfo)$/.test(each))) {
    box.run(['gpgv', '--keyring', box.path('keyring.gpg'), `incoming/${name}`]);
  }
  const dsc = distro.publish();
  const [commit, tree] = box.git(distro.repository(), 'rev-parse', 'dgit/sid', 'dgit/sid^{tree}').split('\n');
  expect(box.read(dsc)).toContain(`\nDgit: ${commit} test archive/test/`);
  expect(box.unpackedTree(dsc)).toBe(tree);
  return commit;
}

/** A tag object less its signature. */
export function tagText(box: Sandbox, repository: string, name: string) {
  return box.git(repository, 'cat-file', 'tag', name).replace(/-----BEGIN PGP[^]*/, '');
}

/** Packaging that is in no archive yet, with its patch unapplied, and an orig beside it. */
export function unappliedPackage() {
  const box = sandbox();
  return { box, distro: TestDistro.prepared(box, 'unapplied package', commitPackaging).withShortCuts() };
}

function commitPackaging({ box }: TestDistro) {
  const source = new SourcePackage().patch('readme.patch', diff('README', UPSTREAM.README, 'Patched.\n'));
  box.write(`work/${source.addOrig()}`, source.files['ex_1.0.orig.tar.gz']);
  box.commit(box.init(TREE), 'Upstream', UPSTREAM);
  box.git(TREE, 'tag', 'upstream/1.0');
  for (const [name, content] of Object.entries(source.debian)) {
    box.write(`${TREE}/debian/${name}`, content, name === 'rules' ? 0o755 : 0o644);
  }
  box.commit(TREE, 'Packaging');
}

/** Options that make `program` do `action` when its arguments match `pattern`. In `action`, `real` runs the program. */
export function fault(box: Sandbox, program: string, pattern: string, action: string) {
  const body = `real() { ${program} "$@"; }\ncase " $* " in ${pattern}) ${action};; esac\nexec ${program} "$@"`;
  return `--${program}=${script(box, program, body)}`;
}

/** For a `fault`: kills the push, and no other process. */
export const KILL = 'kill -KILL $PPID; exit 1';

/** A script to run in place of a program. */
export function script(box: Sandbox, name: string, body: string) {
  return box.write(`scripts/${name}`, `#!/bin/sh\n${body}\n`, 0o755);
}
