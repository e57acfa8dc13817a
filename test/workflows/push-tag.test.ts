import { describe, expect, test } from 'vitest';
import { outgoingRefs } from '../../src/packaging/forge/outgoing.ts';
import { memberFaults } from '../../src/packaging/tag2upload/pristine-tar.ts';
import { CLIENT_CHECKS } from '../../src/workflows/push-tag/problems.ts';
import { extend } from '../support/forge.ts';
import type { Sandbox } from '../support/sandbox.ts';
import { release } from '../support/source-package.ts';
import { FORGE, planTag, readyToTag, shell, TREE } from '../support/tag2upload.ts';

const checksIn = (text = '') => text.match(/(?<=--force=)[-\w]+/g)?.sort();
const setting = (box: Sandbox, name: string, value: string) =>
  box.git(TREE, 'config', `dgit-distro.test.${name}`, value);

test('all problems are reported together, and --force turns each into a warning', async () => {
  const { box } = readyToTag('gbp');
  box.git(TREE, 'tag', '-am', 'Old\n\n[dgit distro=test split --quilt=unapplied]', 'test/1.0-1', 'HEAD^');
  shell(
    box,
    `git tag -am 'By gbp' test/1.0-2; git update-ref refs/ffq-prev/heads/master HEAD
    echo more >>README; echo new >new
    git remote set-url origin "$PWD/../../forge/ex.git"`,
  );
  extend(box, FORGE, 'master');
  box.git(FORGE, 'branch', 'pristine-tar', 'upstream');
  Object.assign(box.env, {
    GITDEBPUSH_PUBLIC_URL_MAP_IN: box.root,
    GITDEBPUSH_PUBLIC_URL_MAP_OUT: box.path('private'),
  });
  const request = { quiltMode: 'gbp', deliberately: ['--deliberately-late'] } as const;
  const failing = [
    'branch-diverged',
    'changed-quilt-mode',
    'pristine-tar-behind',
    'remake-tag',
    'repo-inaccessible',
    'uncommitted',
    'unknown-deliberately',
    'unstitched',
    'untracked',
  ];
  expect(checksIn((await planTag(box, request)).refusal)).toEqual(failing);
  expect(checksIn((await planTag(box, { ...request, force: failing.slice(2) })).refusal)).toEqual(failing.slice(0, 2));

  const { plan, said } = await planTag(box, { ...request, force: CLIENT_CHECKS });
  expect(checksIn(said.join('\n'))).toEqual(failing);
  expect([...outgoingRefs(plan.outgoing).keys()]).toEqual([]);
});

test.each([
  ['detached', 'git switch -q --detach'],
  ['branch-behind', 'git push -q origin $(git commit-tree -m More -p HEAD HEAD:):refs/heads/master'],
  ['dgit-view', 'git tag test/1.0-1 HEAD^; git tag archive/test/1.0-1 HEAD'],
  [
    'upstream-nonancestor',
    'git push -q origin :upstream/1.0; git tag -f upstream/1.0 $(git commit-tree -m Other upstream:)',
  ],
  ['debian-upstream-diverged', 'git push -qf origin $(git commit-tree -m Other upstream:):refs/heads/upstream'],
  [
    'pristine-tar-diverged',
    'git branch pristine-tar upstream; git push -q origin $(git commit-tree -m Other upstream:):refs/heads/pristine-tar',
  ],
])('the check %s', async (check, script) => {
  const { box } = readyToTag('gbp');
  shell(box, script);
  expect(checksIn((await planTag(box, { quiltMode: 'gbp' })).refusal)).toEqual([check]);
});

test('an archive that cannot be reached stops it, unless it is told to go on unrehearsed', async () => {
  const { box } = readyToTag('gbp');
  setting(box, 'archive-query-url', 'file:///nonexistent/');
  expect((await planTag(box, { force: CLIENT_CHECKS })).refusal).toMatch(/cannot be rehearsed.*--force=unrehearsed/s);
  const { plan } = await planTag(box, { force: ['unrehearsed'] });
  expect(plan).toMatchObject({ rehearsal: undefined, message: expect.stringContaining('--quilt=gbp') });
  expect((await planTag(box, { force: ['unrehearsed'], checks: ['lintian'] })).refusal).toContain(
    'the checks cannot run',
  );

  box.commit(TREE, 'Change upstream', { README: 'Other.\n' });
  const { refusal } = await planTag(box, { force: ['unrehearsed'], quiltMode: 'gbp' });
  expect(checksIn(refusal)).toEqual(['upstream-nonidentical']);
  shell(box, 'git reset -q --hard HEAD^; sed -i s/An/No/ debian/patches/readme.patch; git commit -qam Break');
  expect(checksIn((await planTag(box, { force: ['unrehearsed'], quiltMode: 'gbp' })).refusal)).toEqual([
    'patches-nonapplicable',
  ]);
});

test('no option overrides a missing forge or upstream tag, or one that the forge has on another commit', async () => {
  const { box } = readyToTag('gbp');
  const force = [...CLIENT_CHECKS, 'rehearsal', 'unrehearsed'] as const;
  box.git(FORGE, 'tag', '-f', 'upstream/1.0', 'master');
  expect((await planTag(box, { force })).refusal).toMatch(/the tag upstream\/1\.0 is on \w+ here/);
  shell(box, 'git tag -d upstream/1.0; git remote remove origin');
  expect((await planTag(box, { force })).refusal).toMatch(/no tag for the upstream source.*has no forge/s);
});

test("the last upload's quilt mode is kept, even if only the forge has its tag", async () => {
  const { box } = readyToTag('linear');
  box.git(FORGE, 'tag', '-am', 'Old\n\n[dgit distro=test split --quilt=single]', 'test/1.0-1', 'master');
  expect((await planTag(box)).plan?.message).toContain('--quilt=single');
  expect(box.git(TREE, 'tag', '-l', 'test/*')).toBe('');
});

test("a change that only the archive's upload has is not undone unasked", async () => {
  const { box } = readyToTag('native');
  shell(box, 'git tag debian/1.0 HEAD^');
  expect((await planTag(box)).refusal).toBeUndefined();
  shell(box, 'git reset -q --hard HEAD^; git rm -q src/main.c; git commit -qm Drop; git tag -f debian/1.0');
  release(box, TREE, '1.1');
  expect((await planTag(box)).refusal).toMatch(/differs from the tag debian\/1\.0 in src\/main\.c.*dgit pull sid/s);
  expect(box.dgit(TREE, 'status')).toMatch(/^Next: +dgit pull/m);
  expect((await planTag(box, { trustsChangelog: true })).refusal).toBeUndefined();
});

test('what must go through NEW is left to push-built', async () => {
  const { box } = readyToTag('native');
  setting(box, 'source-only-uploads', 'not-wholly-new');
  box.append(`${TREE}/debian/control`, '\nPackage: ex-doc\nArchitecture: all\nDescription: more\n More.\n');
  box.commit(TREE, 'Split the package');
  expect((await planTag(box)).refusal).toMatch(/ex-doc must go through NEW.*dgit sbuild && dgit push-built\n/s);
  expect((await planTag(box, { forcesSourceOnly: true })).refusal).toBeUndefined();
  box.write('aq/dsc_in_suite/sid/ex', '[]');
  box.run(['rm', '-r', 'mirror/pool/main/e']);
  expect((await planTag(box)).refusal).toMatch(/ex must go through NEW.*dgit push-built --new/s);
});

test("a tarball at hand that the service would not use gets a warning, or a refusal if its files aren't git's", async () => {
  const { box } = readyToTag('gbp', 'first');
  const pack = (revision: string) => shell(box, `git archive --prefix=ex/ ${revision} | gzip >../ex_1.0.orig.tar.gz`);
  pack('upstream');
  expect((await planTag(box)).said.join('\n')).toMatch(/has the same files.*pristine-tar commit/s);
  pack('upstream README');
  expect((await planTag(box)).refusal).toMatch(/differs in src\/main\.c.*dgit push-source.*--force=local-orig/s);
});

describe('pristine-tar', () => {
  const store = (name: string, tree: string, pack = `git archive --prefix=ex/ ${tree}`) =>
    `${pack} | gzip -n >../${name}; pristine-tar commit ../${name} $(git rev-parse ${tree}); rm ../${name}`;
  const MAIN = 'ex_1.0.orig.tar.gz';
  const edit = (script: string) =>
    `git switch -q pristine-tar; ${script}; git add -A; git commit -qm Edit; git switch -q master`;

  test('components must add up to the upstream tag', async () => {
    const { box } = readyToTag('gbp', 'first');
    shell(box, store(MAIN, '$(git ls-tree upstream README | git mktree)'));
    expect((await planTag(box)).refusal).toMatch(
      /trees differ from the tag upstream\/1\.0, in src\/main\.c.*--no-pristine-tar/s,
    );
    shell(box, store('ex_1.0.orig-src.tar.gz', 'upstream:src'));
    const { plan } = await planTag(box);
    expect(plan.rehearsal.files.dsc.content.toString()).toContain('ex_1.0.orig-src.tar.gz');
  });

  test('its files must be whole and single, and the tarball must be the tree', async () => {
    const { box } = readyToTag('gbp', 'first');
    const unpacked = 'rm -rf ../ex-1.0; git archive --prefix=ex-1.0/ upstream | tar xC ..';
    shell(box, store(MAIN, 'upstream', `${unpacked}; echo Extra >../ex-1.0/extra; tar cC .. ex-1.0`));
    expect((await planTag(box)).refusal).toContain('differs from the tree that its .id names, in extra');
    shell(box, edit(`for x in id delta; do cp ${MAIN}.$x ex_1.0.orig.tar.xz.$x; done`));
    expect((await planTag(box)).refusal).toContain(`both ${MAIN} and ex_1.0.orig.tar.xz`);
    shell(box, edit(`rm *.xz.*; chmod +x ${MAIN}.id`));
    expect((await planTag(box)).refusal).toContain('needs both a .id and a .delta');
  });

  test.each([
    [['drwxr-sr-x ex/', '-rwxrwxrwx ex/a b', 'lrwxrwxrwx ex/l -> /etc/.git/x', 'prw-r--r-- ex/fifo'], undefined],
    [['-rw-r--r-- ex/a', '-rw-r--r-- other/a'], 'more than one name at the top'],
    [['-rw-r--r-- ./ex/a'], 'start with "./"'],
    [['-rw-r--r-- /ex/a'], 'start with "/"'],
    [['-rw-r--r-- README'], 'outside the top directory'],
    [['hrw-r--r-- ex/b link to ex/a'], 'not a plain file'],
    [['-rwxr-sr-x ex/a'], 'has the mode'],
    [['drwxrwxrwt ex/tmp/'], 'has the mode'],
    [['-rw-r--r-- ex/.git/config'], 'git cannot hold'],
  ])('the members %j', (members, fault) => {
    const listing = members.map((member) => member.replace(' ', ' 0/0        12 2024-01-31 12:00 ')).join('\n');
    expect(memberFaults(listing)).toEqual(fault ? [expect.stringContaining(fault)] : []);
  });
});

test('vcs push does not send a tag that asks for an upload', async () => {
  const { box } = readyToTag('native');
  await (await planTag(box, { tagOnly: true })).apply();
  const head = release(box, TREE, '1.2');
  expect(box.attemptDgit(TREE, 'vcs', 'push').output).toContain('leaving out test/1.1');
  expect([box.git(FORGE, 'tag'), box.git(FORGE, 'rev-parse', 'master')]).toEqual(['', head]);
  expect(JSON.parse(box.dgit(TREE, 'status', '--json')).forge.unpushedTags).toEqual([]);
});

test('a bare --force does not send an UNRELEASED entry, and nothing sends a security upload of any distro', async () => {
  const { box } = readyToTag('native');
  release(box, TREE, '1.2', { suite: 'UNRELEASED' });
  expect((await planTag(box, { force: CLIENT_CHECKS })).refusal).toContain('cannot upload to UNRELEASED');
  release(box, TREE, '1.3', { suite: 'sid-security' });
  const { output } = box.attemptDgit(TREE, 'push-tag', '--distro=test', '-f', '--force=rehearsal,unrehearsed');
  expect(output).toMatch(/embargoed.*dgit -d test push-source/s);
  expect(box.git(TREE, 'tag')).toBe('');
});

test('an unsent tag is not reused by push-source, and can be sent after a further commit', async () => {
  const { box } = readyToTag('native');
  const pushSource = () => box.attemptDgit(TREE, 'push-source', '--dry-run', '--trust-changelog');
  await (await planTag(box, { tagOnly: true })).apply();
  const signed = box.git(TREE, 'rev-parse', 'test/1.1');
  expect(pushSource().output).toMatch(/has not been seen to reach the forge.*--dep14tag-reuse=replace/s);

  box.commit(TREE, 'One more change', { NEWS: 'News.\n' });
  expect((await planTag(box)).refusal).toContain('add --branch=test/1.1');
  await (await planTag(box, { branch: 'test/1.1' })).apply();
  expect(box.git(FORGE, 'rev-parse', 'test/1.1')).toBe(signed);
  expect(JSON.parse(box.dgit(TREE, 'status', '--json')).uploadTag).toMatchObject({ isPushed: true });
  expect(pushSource().output).toContain('a pushed tag is never moved');
});
