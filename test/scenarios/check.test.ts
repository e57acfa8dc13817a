import { readdirSync, renameSync } from 'node:fs';
import { expect, test } from 'vitest';
import type { CheckResult } from '../../src/qa/results.ts';
import { packageInGit } from '../support/built-package.ts';
import {
  type Deb,
  GOOD_DESKTOP,
  NAMELESS_DESKTOP,
  publishDebs,
  soundPackage,
  writeChanges,
  writeDeb,
} from '../support/checked-package.ts';
import { acceptUpload, localState, readyToPush, refusal, script, TREE } from '../support/pushing.ts';
import { DGIT, type Sandbox, sandbox } from '../support/sandbox.ts';
import { makeKey } from '../support/test-distro.ts';

const INSTALL_ENTRY = 'install -D -m 644 debian/entry debian/tmp/usr/share/applications/ex.desktop';

function check(box: Sandbox, cwd: string, ...args: string[]) {
  const { status, stdout, stderr, output } = box.attemptDgit(cwd, 'check', '--json', ...args);
  expect(stdout, output).toMatch(/^\{\n {2}"version": 1,/);
  return { status, stderr, results: (JSON.parse(stdout) as { results: CheckResult[] }).results };
}

const brief = ({ findings }: CheckResult) =>
  findings.map(({ severity, tag, binary, file }) => [severity, tag, binary, file].filter(Boolean).join(' '));

test('HEAD is checked as it would be uploaded, and nothing changes', () => {
  const box = sandbox();
  packageInGit(box, soundPackage({ 'ex.desktop': GOOD_DESKTOP, 'tests/bad.desktop': 'nonsense\n' }), TREE);
  box.commit(TREE, 'Lose the name', { 'ex.desktop': NAMELESS_DESKTOP });
  box.write(`${TREE}/ex.desktop`, GOOD_DESKTOP);
  const before = localState(box);
  const { status, stderr, results } = check(box, TREE);
  expect(localState(box)).toBe(before);
  expect(stderr).toContain('uncommitted changes are not checked');
  expect(status).toBe(1);
  expect(results).toMatchObject([
    { package: 'ex', version: '1.0-1', check: 'lintian', status: 'passed' },
    { check: 'desktop', status: 'failed' },
  ]);
  expect(brief(results[1])).toEqual(['error missing-key ex.desktop']);
  expect(box.read(results[1].log!)).toContain('./ex.desktop: error: required key "Name"');

  box.commit(TREE, 'Mend it');
  expect(box.dgit(TREE, 'check', '--checks=desktop')).toMatch(/\ndesktop: passed\nex 1.0-1: passed$/);
});

test('an upload is checked with its binaries, outside any repository', { tags: 'long' }, () => {
  const box = sandbox();
  const source = soundPackage({ 'unused.desktop': 'nonsense\n' });
  source.debian['source/lintian-overrides'] = '# One.\nno-such-tag\n';
  const files = {
    'usr/share/applications/two words.desktop': NAMELESS_DESKTOP,
    'usr/share/applications/outside.desktop': `-> ${box.write('outside.desktop', 'nonsense\n')}`,
    'usr/share/ex/own-kind.desktop': 'nonsense\n',
    'etc/xdg/autostart/ex.desktop': '-> /usr/share/ex/linked.desktop',
    'usr/share/ex/linked.desktop': NAMELESS_DESKTOP,
    'usr/bin/ex': '#!/bin/sh\n',
  };
  const changes = writeChanges(box, 'up', [source.write(box, 'up'), writeDeb(box, 'up', { files })]);
  const { status, results } = check(box, '.', changes, '--out=kept');
  expect(status).toBe(1);
  const [lintian, desktop] = results;
  expect(lintian).toMatchObject({ status: 'failed', log: box.path('kept/lintian.log') });
  expect(brief(lintian).filter((line) => /no-copyright-file|no-manual-page/.test(line))).toEqual([
    'error no-copyright-file ex',
    'warning no-manual-page ex usr/bin/ex',
  ]);
  expect(lintian.findings).toContainEqual(
    expect.objectContaining({ file: 'debian/source/lintian-overrides', line: 2 }),
  );
  expect(brief(desktop)).toEqual([
    'error missing-key ex usr/share/applications/two words.desktop',
    'error missing-key ex usr/share/ex/linked.desktop',
  ]);
});

test('the findings come as SARIF and as Firehose XML', () => {
  const box = sandbox();
  const dsc = soundPackage({ 'a <b>.desktop': `${GOOD_DESKTOP}Terminal=<&"\x1b>\n` }, '2:1.0-3').write(box);
  const output = (format: string) =>
    box.attemptDgit('.', 'check', dsc, '--checks=desktop', `--format=${format}`).stdout;
  const [run] = JSON.parse(output('sarif')).runs;
  expect(run.results).toContainEqual({
    ruleId: 'bad-value',
    level: 'error',
    message: { text: expect.stringContaining('<&"\x1b>') },
    locations: [{ physicalLocation: { artifactLocation: { uri: 'a%20%3Cb%3E.desktop', uriBaseId: 'SRCROOT' } } }],
  });
  const reader = `import sys, xml.etree.ElementTree as T
top = T.parse(sys.stdin).getroot()
print(top.find('metadata/sut/debian-source').attrib)
for issue in top.iter('issue'): print(issue.find('location/file').get('given-path'), issue.findtext('message'))`;
  const read = box.run(['python3', '-c', reader], { input: output('firehose') });
  expect(read).toContain("{'name': 'ex', 'version': '2:1.0', 'release': '3'}");
  expect(read).toContain('a <b>.desktop value "<&"\uFFFD>"');
  expect(output('summary')).toContain('value "<&"\\x1b>"');
});

test('debdiff compares with the binaries of a signed archive', () => {
  const box = sandbox();
  makeKey(box);
  box.run(['gpg', '--output', 'key.asc', '--armor', '--export']);
  const common = { 'usr/share/ex/same': 'x' };
  const lost = { 'usr/share/ex/old file': 'x', 'usr/lib/libex.so.1': 'x', 'lib/libmerged.so.1': 'x' };
  const moved = { 'usr/share/ex/taken': 'x', 'usr/share/ex/handed': 'x', 'usr/share/ex/late': 'x' };
  const old: Deb[] = [
    { fields: 'Depends: a (>= 1), b\n', files: { ...common, ...lost, ...moved, 'usr/bin/ex': '#!/bin/sh\n' } },
    { name: 'ex-old', architecture: 's390x', files: { 'usr/share/ex/renamed': 'x' } },
  ];
  publishDebs(box, old, { suite: 'other', component: 'contrib', architecture: 's390x' });
  const version = '1.0-2';
  const files = { ...common, 'usr/bin/ex': 'x', 'usr/lib/libmerged.so.1': 'x' };
  const debs: Deb[] = [
    { fields: 'Depends: a (>= 2), c | d\n', files },
    { name: 'ex-rude', files: { 'usr/share/ex/taken': 'x', 'usr/share/ex/renamed': 'x' } },
    { name: 'ex-late', fields: 'Replaces: ex (<< 1.0-1)\n', files: { 'usr/share/ex/late': 'x' } },
    { name: 'ex-kind', fields: 'Replaces: ex (<< 1.0-2)\n', files: { 'usr/share/ex/handed': 'x' } },
  ];
  const paths = [
    soundPackage({}, version).write(box, 'up'),
    ...debs.map((deb) => writeDeb(box, 'up', { ...deb, version })),
  ];
  const args = [writeChanges(box, 'up', paths, version), '--checks=debdiff', '--mirror=mirror', '--arch=s390x'];
  const other = [...args, '--suite=other', '--components=contrib'];

  const unverified = check(box, '.', ...other);
  expect(unverified).toMatchObject({
    status: 2,
    results: [{ status: 'error', reason: expect.stringMatching(/not signed/) }],
  });
  const { status, results } = check(box, '.', ...other, '--keyring=key.asc');
  expect(brief(results[0]).sort()).toEqual([
    'error file-moved-without-replaces ex usr/share/ex/late',
    'error file-moved-without-replaces ex usr/share/ex/taken',
    'error file-moved-without-replaces ex-old usr/share/ex/renamed',
    'error shared-library-removed ex usr/lib/libex.so.1',
    'info file-added ex usr/lib/libmerged.so.1',
    'info file-moved ex usr/share/ex/handed',
    'info package-added ex-kind',
    'info package-added ex-late',
    'info package-added ex-rude',
    'info relation-changed ex',
    'warning file-changed ex usr/bin/ex',
    'warning file-removed ex lib/libmerged.so.1',
    'warning file-removed ex usr/share/ex/old file',
    'warning package-removed ex-old',
    'warning relation-added ex',
    'warning relation-removed ex',
  ]);
  expect(status).toBe(1);

  publishDebs(box, [{ name: 'exam', source: 'exam' }], { architecture: 's390x' });
  expect(check(box, '.', ...args, '--keyring=key.asc')).toMatchObject({
    status: 0,
    results: [{ status: 'skipped', nothingToCheck: true, reason: 'sid has no binaries of ex' }],
  });
  const line = `deb [signed-by=${box.path('key.asc')}] file:${box.path('mirror')} other contrib`;
  expect(check(box, '.', ...args, `--extra-repository=${line}`).results[0].status).toBe('failed');
});

test('a check that cannot run is not passed', () => {
  const box = sandbox();
  const dsc = soundPackage().write(box);
  // Whether for want of a tool, of an ordinary user, of subordinate ids or of the mirror, no chroot comes about.
  const { status, results } = check(
    box,
    '.',
    dsc,
    '--checks=build,install,reverse-builds',
    '--reverse-limit=3',
    '--mirror=absent',
    '--build-options=nocheck',
  );
  expect(status).toBe(2);
  for (const result of results) expect(result).toMatchObject({ reason: expect.any(String), findings: [] });

  script(box, 'lintian', 'echo "out of memory"; exit 1');
  const env = { PATH: `${box.path('scripts')}:${box.env.PATH}` };
  expect(box.attempt([DGIT, 'check', dsc], { env })).toMatchObject({
    status: 2,
    stdout: expect.stringMatching(
      /lintian: error \(lintian failed with exit status 1: out of memory\)[^]*: incomplete\n$/,
    ),
  });
  script(box, 'lintian', 'sleep 1000');
  expect(box.attempt([DGIT, 'check', dsc, '--time-limit=1s'], { env })).toMatchObject({
    status: 2,
    stdout: expect.stringContaining('desktop: error (the time limit of 1 s ran out)'),
  });
});

test('bad input is refused before anything runs', () => {
  const box = sandbox();
  const dsc = soundPackage().write(box);
  const deb = writeDeb(box, '.', {});
  const changes = writeChanges(box, '.', [deb]);
  box.write(deb, 'cut short');
  for (const [args, status, text] of [
    [[dsc, '--checks=lintain'], 8, '"lintain", which is not a check'],
    [[dsc, '--checks=,'], 8, 'names no check'],
    [[dsc, '--reverse-limit=many'], 8, '--reverse-limit'],
    [[dsc, '-cdgit.default.check-reverse-limit=many'], 12, 'check-reverse-limit is "many", which is not a number'],
    [[dsc, '--format=sarif', '--json'], 8, 'contradicts'],
    [[dsc, '--extra-package=home'], 8, 'neither a .deb nor a directory that has any'],
    [[deb], 8, 'neither a .dsc nor a .changes'],
    [['absent.dsc'], 255, 'cannot read'],
    [[changes], 255, 'lists ex_1.0-1_all.deb, but it has 9 bytes'],
  ] as const) {
    expect(box.attemptDgit('.', 'check', ...args)).toMatchObject({
      status,
      stdout: '',
      stderr: expect.stringContaining(text),
    });
  }
});

test('a push tags nothing unless its checks pass', () => {
  const { box, distro } = readyToPush();
  box.commit(TREE, 'Add a menu entry', { 'debian/ex.desktop': NAMELESS_DESKTOP });
  expect(refusal(box, 'push-source', '--check')).toMatch(
    /a check failed:\n.*lintian: [^]*missing-key: debian\/ex.desktop/,
  );
  expect(refusal(box, 'push-source', '--check=build')).toContain('a check could not run');
  box.git(TREE, 'config', 'dgit.default.push-checks', 'desktop');
  expect(refusal(box, 'push-source')).toMatch(/a check failed:\n.*desktop: failed/);
  expect(box.exists(distro.repository())).toBe(false);
  expect(distro.incoming()).toEqual([]);
  expect(box.dgit(TREE, 'push-source', '--no-check', '--dry-run')).not.toContain('desktop:');

  box.commit(TREE, 'Name it', { 'debian/ex.desktop': GOOD_DESKTOP });
  expect(box.dgit(TREE, 'push-source')).toContain('desktop: passed');
  acceptUpload(distro);
});

test('no other way of pushing gets round the checks', () => {
  const { box, distro } = readyToPush();
  const rules = box.read(`${TREE}/debian/rules`).replace('\tdpkg-gencontrol', (line) => `\t${INSTALL_ENTRY}\n${line}`);
  box.commit(TREE, 'Install a menu entry', { 'debian/rules': rules, 'debian/entry': NAMELESS_DESKTOP });
  box.dgit(TREE, '-wgf', 'build', '-d');
  expect(refusal(box, 'push-built', '--check=desktop')).toContain('missing-key: ex /usr/share/applications/ex.desktop');
  const remote = [`--ssh=${script(box, 'ssh', 'shift; exec sh -c "$*"')}`, `--dgit=${DGIT}`, `host:${box.path(TREE)}`];
  expect(refusal(box, 'rpush-built', ...remote, '--check=desktop')).toContain('missing-key');

  // As if it were built again while the checks ran.
  const deb = box.path(
    TREE,
    '..',
    readdirSync(box.path(TREE, '..')).find((name) => name.endsWith('.deb'))!,
  );
  script(box, 'lintian', `cp ${deb} ${deb}.checked; echo more >>${deb}`);
  const env = { PATH: `${box.path('scripts')}:${box.env.PATH}` };
  const replaced = box.attempt([DGIT, 'push-built', '--check=lintian'], { cwd: TREE, env });
  expect(replaced.stderr).toContain('.deb is not the file that the upload lists');
  expect(box.exists(distro.repository())).toBe(false);
  renameSync(`${deb}.checked`, deb);

  // This one is signed and in the journal when it fails, and so could be resumed.
  const git = script(box, 'git', 'for word; do [ "$word" != push ] || exit 1; done; exec git "$@"');
  expect(box.attemptDgit(TREE, 'push-built', `--git=${git}`).status).not.toBe(0);
  expect(refusal(box, 'push-built', '--check=desktop')).toContain('missing-key');
  expect(distro.incoming()).toEqual([]);
});
