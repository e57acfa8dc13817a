// Runs the guides in which the archive moves on while the reader works.
import { expect, test } from 'vitest';
import { parseChangelog, topEntry } from '../../src/debian/changelog.ts';
import { gbpRepository } from '../support/gbp-repository.ts';
import { guideText, runGuide } from '../support/guides.ts';
import { LocalArchive } from '../support/local-archive.ts';
import { type Sandbox, sandbox } from '../support/sandbox.ts';
import { changelogEntry, diff, SourcePackage } from '../support/source-package.ts';
import { file } from '../support/tar.ts';
import { makeKey } from '../support/test-distro.ts';

const README = 'Settings are in /usr/local/etc.\n';
const script = (greeting: string) => `#!/bin/sh\necho ${greeting} world\n`;

/** The versions are the changelog's, the newest first. */
function frob(versions: string[], greeting = 'Helo') {
  const source = new SourcePackage({ source: 'frob', version: versions[0] });
  source.upstream = [file('README', README), file('frob.sh', script(greeting), 0o755)];
  source.debian.changelog = versions
    .map((each) => changelogEntry(each, { source: 'frob', suite: 'unstable' }))
    .join('\n');
  source.debian.control = source.debian.control.replace('\n\n', '\nBuild-Depends: debhelper-compat (= 14)\n\n');
  return source.patch('paths.patch', diff('README', README, 'Settings are in /etc.\n'));
}

/** Checks that the archive has HEAD, unpacks that as `published`, and returns what its .changes lists. */
function published(box: Sandbox, archive: LocalArchive, version: string, tree = 'work/frob') {
  const dsc = `${archive.directory}/mirror/pool/main/f/frob/frob_${version}.dsc`;
  box.run(['sh', '-ec', 'rm -rf published; dpkg-source --no-copy -x "$1" published', 'sh', dsc]);
  box.run(['diff', '-r', 'published/debian', `${tree}/debian`]);
  const changes = box.read(`work/frob_${version}_source.changes`);
  return {
    entries: changes.match(/(?<=^ frob \()[^)]+/gm),
    origs: [...new Set(changes.match(/frob_\S+\.orig\b/g))],
    closes: /^Closes: (.*)/m.exec(changes)?.[1],
  };
}

const topOf = (box: Sandbox) => topEntry(parseChangelog(box.read('published/debian/changelog'))).changes;

test('taking in an NMU', () => {
  const box = sandbox();
  makeKey(box);
  const debian = new LocalArchive(box, 'debian', '--distro=test', '--suite=sid');
  gbpRepository(box, 'work/frob', { source: frob(['1.0-1']), conf: null });
  box.commit('work/frob', 'Add a note', { 'debian/README.Debian': 'Unreleased.\n' });
  const nmu = frob(['1.0-1.1', '1.0-1']).patch('nmu.patch', diff('frob.sh', script('Helo'), script('Hello')));
  debian.add(nmu.write(box, 'nmu'));

  runGuide(box, 'nmu', { cwd: 'work/frob' });
  expect(published(box, debian, '1.0-2')).toEqual({ entries: ['1.0-2'], origs: [] });
  expect(topOf(box)).toBe('frob (1.0-2) unstable; urgency=medium\n\n  * Add a note');
  expect(box.read('published/debian/changelog')).toContain('frob (1.0-1.1)');
  expect(box.run(['sh', 'published/frob.sh'])).toBe('Hello world');
  expect(box.git('work/frob', 'tag', '--merged')).toContain('debian/1.0-1.1');
});

test('a backport and a stable update', { tags: 'long' }, () => {
  const box = sandbox();
  makeKey(box);
  const debian = new LocalArchive(box, 'debian', '--distro=test', '--suite=trixie', '--suite=bookworm');
  const backports = new LocalArchive(box, 'backports', '--distro=backports', '--suite=bookworm-backports');
  debian.add(frob(['0.9-1']).write(box, 'old'), '--suite=bookworm');
  debian.add(frob(['1.0-1', '0.9-1']).write(box, 'first'));
  const next = box.path(frob(['1.1-1', '1.0-1', '0.9-1'], 'Hello').write(box, 'next'));

  runGuide(box, 'backport', { before: { 'Follow a new version': `dgit archive add ${debian.directory} ${next}` } });
  const backport = published(box, backports, '1.1-1~bpo12+1', 'work/backport');
  expect(backport).toEqual({ entries: expect.arrayContaining(['1.1-1~bpo12+1', '1.1-1']), origs: ['frob_1.1.orig'] });
  expect(guideText('backport')).toContain(`\n${topOf(box)}\n\`\`\``);
  expect(box.read('published/debian/control')).toContain('(= 13)');
  const update = published(box, debian, '0.9-1+deb12u1', 'work/stable');
  expect(update).toEqual({ entries: ['0.9-1+deb12u1'], origs: [], closes: '123' });
  expect(box.run(['sh', 'published/frob.sh'])).toBe('Hello world');
  expect(box.read('work/frob.debdiff')).toContain('+fix-the-greeting.patch');
});

test("keeping a derivative's package merged", () => {
  const box = sandbox();
  makeKey(box);
  const debian = new LocalArchive(box, 'debian', '--distro=test', '--suite=sid');
  const acme = new LocalArchive(box, 'acme', '--distro=acme');
  debian.add(frob(['1.0-1']).write(box, 'first'));
  const next = box.path(frob(['1.1-1', '1.0-2', '1.0-1'], 'Hello').write(box, 'next'));

  const before = { "Merge Debian's next version": `dgit archive add ${debian.directory} ${next}` };
  runGuide(box, 'derivative', { before });
  const entries = ['1.1-1+acme1', '1.1-1', '1.0-2'];
  expect(published(box, acme, '1.1-1+acme1')).toEqual({ entries, origs: ['frob_1.1.orig'] });
  expect(guideText('derivative')).toContain(`\n${topOf(box).replace(') acme;', ') UNRELEASED;')}\n\`\`\``);
  expect(box.read('published/debian/patches/series')).toBe('paths.patch\n');
  expect(box.read('published/debian/README.Debian')).toContain('help desk');
});
