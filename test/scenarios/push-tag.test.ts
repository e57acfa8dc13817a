import { expect, test } from 'vitest';
import { fault, KILL, localState, tagText } from '../support/pushing.ts';
import type { Sandbox } from '../support/sandbox.ts';
import { changelogEntry, release } from '../support/source-package.ts';
import { FORGE, readyToTag, runService, shell, type TagLayout, TREE } from '../support/tag2upload.ts';
import { makeKey, type TestDistro } from '../support/test-distro.ts';

const LAYOUTS: TagLayout[] = [
  'gbp',
  ...(process.env.DGIT_TEST_TAG2UPLOAD ? (['linear', 'baredebian', 'native'] as const) : []),
];

const status = (box: Sandbox) => JSON.parse(box.dgit(TREE, 'status', '--json'));
const messageOf = (box: Sandbox, repository: string, name: string) =>
  tagText(box, repository, name).replace(/^[^]*?\n\n/, '');

/** Pushes the tag, has the service upload it, and checks that the archive gets the rehearsed tree. */
function upload(distro: TestDistro, tag: string, beforeService = () => {}) {
  const { box } = distro;
  const output = box.dgit(TREE, 'push-tag');
  beforeService();
  const { verdict, log } = runService(box, tag);
  expect(verdict, log).toBe('uploaded');
  expect(output).toContain(`unpacks to the tree ${box.unpackedTree(distro.publish())}`);
  return output;
}

test.each(LAYOUTS)('the real service uploads two releases of a %s branch, with no option', (layout) => {
  const { box, distro } = readyToTag(layout, 'first');
  const [first, second, third] = layout === 'native' ? ['1.0', '1.1', '1.2'] : ['1.0-1', '1.0-2', '1.0-3'];
  upload(distro, `test/${first}`, () => {
    expect(box.dgit(TREE, 'status')).toMatch(
      new RegExp(`^Tag: +test/${first} is pushed, but not yet in the archive\nNext: +dgit fetch`, 'm'),
    );
  });
  box.dgit(TREE, 'fetch');
  expect(status(box)).toMatchObject({ uploadTag: null, next: null });

  box.commit(TREE, 'Add news', { [layout === 'linear' ? 'NEWS' : 'debian/NEWS']: 'News.\n' });
  const head = release(box, TREE, second);
  expect(status(box).next.command).toBe('dgit push-tag');
  const output = upload(distro, `test/${second}`);
  if (layout !== 'native') expect(output).toContain('with the orig from the archive');
  expect(box.git(FORGE, 'rev-parse', 'master')).toBe(head);

  release(box, TREE, third);
  expect(box.dgit(TREE, 'push-source', '--dry-run')).toContain(third);

  box.dgit(TREE, 'pull');
  if (!process.env.DGIT_TEST_TAG2UPLOAD) return;

  // An NMU comes between, and is pulled in.
  const nmu = layout === 'native' ? `${second}+nmu1` : `${second}.1`;
  shell(box, `mkdir nmu; cd nmu; dpkg-source -x ../mirror/pool/main/e/ex/*.dsc ex`, '.');
  box.write('nmu/ex/debian/changelog', `${changelogEntry(nmu)}\n${box.read('nmu/ex/debian/changelog')}`);
  shell(box, 'echo Fixed. >ex/debian/FIX; dpkg-source -b ex', 'nmu');
  distro.include(`nmu/ex_${nmu}.dsc`);
  expect(box.attemptDgit(TREE, 'push-tag').output).toContain(`does not mention ${nmu}`);
  box.dgit(TREE, 'pull');
  expect(box.dgit(TREE, 'push-tag', '--dry-run')).toContain(`would push refs/tags/test/${third}`);
  upload(distro, `test/${third}`);
});

test("the tag's text is git-debpush 17's, and all its refs go with it", () => {
  const { box } = readyToTag('gbp', 'first');
  shell(
    box,
    `git archive --prefix=ex-1.0/ upstream | gzip -n >../ex_1.0.orig.tar.gz
    pristine-tar commit ../ex_1.0.orig.tar.gz upstream; rm ../ex_1.0.orig.tar.gz
    git init -q --bare ../../forge/empty.git; git remote add empty ../../forge/empty.git`,
  );
  const [upstream, pristineTar] = box.git(TREE, 'rev-parse', 'upstream', 'pristine-tar').split('\n');
  const text = `ex release 1.0-1 for sid

[dgit please-upload source=ex version=1.0-1]
[dgit distro=test split --quilt=gbp --deliberately-not-fast-forward --deliberately-include-questionable-history]
[dgit upstream-tag=upstream/1.0 upstream=${upstream} !pristine-tar=${pristineTar}]
[dgit one=1 two]
`;
  const args = [
    'push-tag',
    '--remote=empty',
    '--deliberately-not-fast-forward',
    '--untaint-history',
    '--extra-metadata=one=1',
    '--extra-metadata=two',
  ];
  const before = localState(box);
  const plan = box.dgit(TREE, ...args, '--dry-run');
  expect(plan).toContain(text.replace(/^(?=.)/gm, '    '));
  expect(plan).toContain('with the orig from pristine-tar');
  const refs = ['heads/master', 'heads/pristine-tar', 'heads/upstream', 'tags/upstream/1.0', 'tags/test/1.0-1'].map(
    (name) => `refs/${name}`,
  );
  expect(plan.match(/(?<=would push )[^:\s]+/g)).toEqual(refs);
  expect(box.dgit(TREE, ...args, '-n', '--print-tag-text', '--no-pristine-tar', '--upstream=upstream/1.0')).toBe(
    text.replace(/ !pristine-tar=\w+/, '').trimEnd(),
  );
  expect(localState(box)).toBe(before);

  box.dgit(TREE, ...args);
  expect(messageOf(box, 'forge/empty.git', 'test/1.0-1')).toBe(text);
  expect(box.git('forge/empty.git', 'for-each-ref', '--format=%(refname)').split('\n')).toEqual(refs.toSorted());
  box.git('forge/empty.git', 'verify-tag', 'test/1.0-1');
});

test('after a refusal by the forge, and after a kill, the same command sends the same tag, which is then never moved', () => {
  const { box } = readyToTag('native');
  const tagHere = () => box.git(TREE, 'rev-parse', 'test/1.1');
  const before = box.refs(FORGE);
  box.write(`${FORGE}/hooks/update`, '#!/bin/sh\ntest "$1" != refs/heads/master\n', 0o755);
  expect(box.attemptDgit(TREE, 'push-tag').output).toContain('took none of it');
  expect(box.refs(FORGE)).toBe(before);
  const signed = tagHere();
  expect(status(box)).toMatchObject({ uploadTag: { isPushed: false }, next: { command: 'dgit push-tag' } });

  // From here on there is no key, so nothing can be signed again.
  shell(box, 'rm hooks/update', FORGE);
  const killed = box.attemptDgit(
    TREE,
    'push-tag',
    '--gpg=false',
    fault(box, 'git', '*" push "*', `real "$@"; ${KILL}`),
  );
  expect(killed.signal).toBe('SIGKILL');
  expect(box.dgit(TREE, 'push-tag', '--gpg=false')).toContain('dgit ok: pushed test/1.1');
  expect(status(box).uploadTag).toMatchObject({ isPushed: true });

  box.commit(TREE, 'One more change', { NEWS: 'News.\n' });
  expect(box.attemptDgit(TREE, 'push-tag', '--force', '--tag-only').output).toContain('a pushed tag is never moved');
  expect([tagHere(), box.git(FORGE, 'rev-parse', 'test/1.1')]).toEqual([signed, signed]);
});

test('--branch tags another branch, with a key from a file or of its own choice', () => {
  const { box } = readyToTag('native');
  const other = makeKey(box, 'Other <other@example.org>');
  const head = box.git(TREE, 'rev-parse', 'HEAD');
  const signer = () => box.attempt(['git', 'verify-tag', '--raw', 'test/1.1'], { cwd: TREE }).stderr;
  shell(box, 'git switch -q --orphan elsewhere; echo x >untracked');
  box.run(['gpg', '--armor', '--output', 'key.asc', '--export-secret-keys', other]);
  box.dgit(
    TREE,
    'push-tag',
    '--branch=master',
    '-t',
    `--signing-key-file=${box.path('key.asc')}`,
    '--gpg=false',
    '--save-dgit-view=view',
  );
  expect(signer()).toContain(`VALIDSIG ${other}`);
  expect(box.git(TREE, 'rev-parse', 'test/1.1^{}', 'view')).toBe(`${head}\n${head}`);
  expect(box.git(FORGE, 'tag')).toBe('');

  box.git(TREE, 'tag', '-f', 'test/1.1', 'master');
  box.dgit(TREE, 'push-tag', '--branch=master', `--local-user=${other}`, '--force=remake-tag');
  expect(signer()).toContain(`VALIDSIG ${other}`);
  expect(box.git(FORGE, 'rev-parse', 'master', 'test/1.1^{}')).toBe(`${head}\n${head}`);
});

test('where the service cannot go, the command that can is printed', () => {
  const { box } = readyToTag('native');
  const refusal = (...args: string[]) => box.attemptDgit(TREE, 'push-tag', '--force', ...args).output;
  expect(refusal('--delayed', '5')).toContain('dgit push-source --delayed 5');
  expect(refusal('--delayed=5', '--distro=test', '--gbp', '--branch=next', '-uKEY')).toContain(
    'git checkout next && dgit push-source --distro=test --quilt=gbp -kKEY --delayed=5',
  );
  expect(refusal('--overwrite=1.0')).toContain('dgit push-source --overwrite=1.0');
  expect(refusal('-C', 'ex.changes')).toContain('dgit push-built -C ex.changes');
  release(box, TREE, '1.1+deb12u1', { suite: 'bookworm-security' });
  expect(refusal('--force=rehearsal,unrehearsed')).toMatch(/embargoed.*dput security-master/s);
  expect(box.git(TREE, 'tag')).toBe('');
});

test('a failing --check stops it before the tag', () => {
  const { box } = readyToTag('native');
  box.commit(TREE, 'Add a menu entry', { 'debian/ex.desktop': '[Desktop Entry]\nName=Ex\n' });
  expect(box.attemptDgit(TREE, 'push-tag', '--check=desktop').output).toMatch(/a check failed.*ex\.desktop/s);
  expect(box.git(TREE, 'tag')).toBe('');
});
