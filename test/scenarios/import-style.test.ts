// The ids that are pinned here are those that dgit 17.0 gave for the same steps.
import { describe, expect, test } from 'vitest';
import { PlainArchive } from '../support/plain-archive.ts';
import { DGIT, type Sandbox, sandbox } from '../support/sandbox.ts';
import { changelogEntry, diff, release, SourcePackage } from '../support/source-package.ts';
import { file } from '../support/tar.ts';
import { TestDistro } from '../support/test-distro.ts';

const [OLD, NEW] = ['-cdgit-ts.import-style=12', '-cdgit-ts.import-style=14'];
const IMPORTER = 'dgit client-side .dsc importer';
const TRACKING = 'dgit/dgit/sid';

const id = (box: Sandbox, tree: string, revision: string) => box.git(tree, 'rev-parse', revision);
const committer = (box: Sandbox, tree: string, revision: string) =>
  box.git(tree, 'log', '-1', '--format=%cn', revision);
const importsIn = (box: Sandbox, tree: string) =>
  box.git(tree, 'log', '--format=%B').match(/(?<=^\[dgit import unpatched ex ).*(?=\])/gm);

function patched(version = '1.0-1') {
  return new SourcePackage({ version })
    .patch('one.patch', `Subject: One\n\n${diff('one', null, '1\n')}`)
    .patch('two.patch', `From: A <a@example.org>\nDate: 2021-02-03\n\n${diff('two', null, '2\n')}`);
}

describe('style 14 has the ids of dgit 17', () => {
  function awkward() {
    const source = patched('1:1.0-2');
    const top = { maintainer: '"Q, R" <q@example.org>', date: 'Wed, 15 Nov 2023 01:02:03 -0000' };
    const first = { date: 'Mon, 13 Nov 2023 10:00:00 +0530' };
    source.debian.changelog = `${changelogEntry('1:1.0-2', top)}\n${changelogEntry('1:1.0-1', first)}`;
    source.addOrig();
    source.addComponent('extra', [file('extra-1/data', 'data\n')]);
    return source;
  }
  function withoutMaintainer() {
    const source = new SourcePackage().patch('one.patch', diff('one', null, '1\n'));
    source.debian.control = String(source.debian.control).replace('Maintainer:', 'maintainer:');
    return source;
  }

  test.each([
    ['components, zones and a date that git refuses', awkward(), '43e30b926d8090af227dbac23ae9a0fbb1e41ad8'],
    ['a patch with no author to be found', withoutMaintainer(), '017e84a87be8512dd6cc5caa842d9199d32901ac'],
    ['a diff', new SourcePackage({ format: '1.0' }), '2e46c3c8ca1756a9a2f7f845460fbf862cdbb557'],
    [
      'a native package',
      new SourcePackage({ version: '1.0', format: '3.0 (native)' }),
      '1f8f3369b66d2465f5c3841477357d87e306d22e',
    ],
  ])('for %s', (_, source, pinned) => {
    const box = sandbox();
    box.dgit(box.init('ex'), NEW, 'import-dsc', source.write(box), 'b');
    expect(id(box, 'ex', 'b')).toBe(pinned);
  });

  test("for import-dsc's merge, which follows the branch unasked", () => {
    const box = sandbox();
    box.dgit(box.init('ex'), NEW, 'import-dsc', patched().write(box), 'refs/other/b');
    box.dgit('ex', 'import-dsc', patched('1.0-2').write(box), '..refs/other/b');
    expect(id(box, 'ex', 'refs/other/b')).toBe('b1544bccbefe508e0ffab597fbcf5ea6d7b3bec3');
  });

  test("for baredebian+tarball's origs, whose cached view is not taken for the other style's", () => {
    const box = sandbox();
    const source = new SourcePackage();
    source.addOrig();
    source.addComponent('extra', [file('extra-1/data', 'data\n')]);
    source.write(box);
    const packaging = Object.entries(source.debian).map(([name, content]) => [`debian/${name}`, content]);
    box.commit(box.init('ex'), 'Packaging', Object.fromEntries(packaging));
    const options = ['-wn', '--baredebian+tarball', '--save-dgit-view=view', 'quilt-fixup'];
    box.dgit('ex', NEW, ...options);
    expect(id(box, 'ex', 'view^2')).toBe('65108fb9a4e4412085a649addf3ae3754cd5c21f');
    box.dgit('ex', OLD, ...options);
    expect(committer(box, 'ex', 'view^2')).toBe('Tester');
  });

  test('for the merges of fetches and of combined suites, which follow the clone unasked', () => {
    const box = sandbox();
    const archive = new PlainArchive(box);
    archive.push('1.0-1');
    archive.upload('1.0-2');
    box.dgit('.', NEW, 'clone', 'ex', 'sid');
    expect(id(box, 'ex', 'HEAD')).toBe('522a765fff8c1b10eb21ffe2edd50934524d7aae');
    archive.upload('1.0-3');
    archive.upload('1.0-4', { suite: 'sid-y' });
    box.dgit('ex', 'fetch', 'sid,-y');
    expect(id(box, 'ex', `${TRACKING},-y`)).toBe('7532745b9b257294a4ad7fdc8b89077127923c07');
  });
});

test('import-dscs makes the history of fetches in the style asked for, whatever HEAD has', () => {
  const box = sandbox();
  const archive = new PlainArchive(box);
  archive.upload('1.0-1');
  box.dgit('.', NEW, 'clone', 'ex', 'sid');
  archive.upload('1.0-2');
  box.dgit('ex', 'pull');
  const dscs = ['1', '2'].map((revision) => box.path(`mirror/pool/main/e/ex/ex_1.0-${revision}.dsc`));
  box.dgit('ex', 'import-dscs', ...dscs, 'new');
  expect(id(box, 'ex', 'new')).toBe(id(box, 'ex', 'HEAD'));
  box.dgit('ex', OLD, 'import-dscs', ...dscs, 'old');
  expect(box.git('ex', 'log', '--format=%cn', 'old')).not.toContain(IMPORTER);
});

test('the style is carried on under any number of later commits', () => {
  const box = sandbox();
  const archive = new PlainArchive(box);
  archive.upload('1.0-1');
  box.dgit('.', NEW, 'clone', 'ex', 'sid');
  const later = Array.from({ length: 5100 }, (_, i) => `committer T <t@example.org> ${1710000000 + i} +0000\ndata 0\n`);
  const input = `reset refs/heads/busy\nfrom HEAD^0\n${later.map((each) => `commit refs/heads/busy\n${each}`).join('')}`;
  box.run(['git', 'fast-import', '--quiet'], { cwd: 'ex', input });
  archive.upload('1.0-2');
  box.dgit('ex', 'fetch');
  expect(committer(box, 'ex', `${TRACKING}^`)).toBe(IMPORTER);
});

test('a bad style is refused before anything is done', () => {
  const box = sandbox();
  new PlainArchive(box).upload('1.0-1');
  box.dgit('.', 'clone', 'ex', 'sid');
  for (const command of [['fetch'], ['import-dsc', patched().write(box), 'b']]) {
    const { status, stderr } = box.attemptDgit('ex', '-cdgit-ts.import-style=17', ...command);
    expect([status, stderr]).toEqual([12, expect.stringMatching(/dgit-ts.import-style is "17"[^]*12.*14/)]);
  }
});

describe("an import in HEAD's history counts as its version", () => {
  test.each([
    ['14, with no setting', NEW, []],
    ['14, with the setting at 12', NEW, [OLD]],
    ['12, with the setting at 14', OLD, [NEW]],
  ])('in a plain git clone of style %s', (_, began, options) => {
    const box = sandbox();
    new TestDistro(box).withShortCuts().include(patched().write(box, 'seed'));
    box.dgit('.', began, 'clone', 'ex', 'sid', './first');
    const imported = id(box, 'first', 'HEAD');
    release(box, 'first', '1.0-2');
    for (const copy of ['pulled', 'pushed']) box.git('.', 'clone', '-q', 'first', copy);

    box.dgit('pulled', ...options, 'pull');
    expect([id(box, 'pulled', TRACKING), id(box, 'pulled', 'HEAD')]).toEqual([imported, id(box, 'first', 'HEAD')]);
    const status = JSON.parse(box.dgit('pulled', ...options, 'status', '--json'));
    expect(status).toMatchObject({ archive: { ahead: 1, behind: 0 }, next: { command: 'dgit push-source' } });
    box.dgit('pushed', ...options, 'push-source');
    expect(id(box, 'pushed', TRACKING)).toBe(id(box, 'first', 'HEAD'));
  });

  test('with the merge that joins it to the last push', () => {
    const box = sandbox();
    const archive = new PlainArchive(box);
    archive.push('1.0-1');
    archive.upload('1.0-2');
    box.dgit('.', NEW, 'clone', 'ex', 'sid', './first');
    archive.upload('1.0-3');
    box.dgit('first', 'pull');
    box.git('.', 'clone', '-q', 'first', 'copy');
    box.dgit('copy', 'fetch');
    expect(id(box, 'copy', TRACKING)).toBe(id(box, 'first', 'HEAD'));
  });

  test.each([
    ['alone', false],
    ['merged with a push', true],
  ])('where the tracking ref has the other style, %s', (_, wasPushed) => {
    const box = sandbox();
    const archive = new PlainArchive(box);
    if (wasPushed) archive.push('1.0-1');
    archive.upload('1.0-2');
    box.dgit('.', NEW, 'clone', 'ex', 'sid', './theirs');
    box.dgit('.', 'clone', 'ex', 'sid');
    const [ours, theirs] = ['ex', 'theirs'].map((tree) => id(box, tree, 'HEAD'));
    const fetchOn = (branch: string) => {
      box.git('ex', 'checkout', '-q', branch);
      box.dgit('ex', 'fetch', 'sid');
      return id(box, 'ex', TRACKING);
    };
    box.git('ex', 'fetch', '-q', '../theirs', 'HEAD:colleague');
    expect(['dgit/sid', 'colleague', 'dgit/sid'].map(fetchOn)).toEqual([ours, theirs, ours]);

    archive.upload('1.0-3');
    box.git('ex', 'checkout', '-q', 'colleague');
    box.dgit('ex', 'pull', 'sid');
    expect(importsIn(box, 'ex')).toEqual(['1.0-3', '1.0-2']);
    expect(committer(box, 'ex', TRACKING)).toBe(IMPORTER);
  });

  test('under commits that are dated long before it', () => {
    const box = sandbox();
    new PlainArchive(box).upload('1.0-1');
    box.dgit(box.init('ex'), NEW, 'import-dsc', '../mirror/pool/main/e/ex/ex_1.0-1.dsc', 'main');
    box.env.GIT_COMMITTER_DATE = '1200000000 +0000';
    box.commit('ex', 'Work');
    box.dgit('ex', OLD, 'fetch', 'sid');
    expect(id(box, 'ex', TRACKING)).toBe(id(box, 'ex', 'HEAD~'));
  });

  test('but not if it is of other files with that version', () => {
    const box = sandbox();
    new TestDistro(box).withShortCuts().include(patched().write(box, 'seed'));
    const other = patched();
    other.debian['patches/two.patch'] = diff('two', null, 'other\n');
    box.dgit(box.init('ex'), NEW, 'import-dsc', other.write(box, 'other'), 'main');
    release(box, 'ex', '1.0-2');
    expect(box.attemptDgit('ex', 'push-source').stderr).toContain('not a descendant');
    box.dgit('ex', 'fetch', 'sid');
    expect(id(box, 'ex', `${TRACKING}^{tree}`)).toBe(box.unpackedTree('seed/ex_1.0-1.dsc'));
  });
});

test('an idle fetch searches no history', () => {
  const box = sandbox();
  new PlainArchive(box).upload('1.0-1');
  box.dgit('.', 'clone', 'ex', 'sid');
  const traceOf = () => box.attemptDgit('ex', '-D', 'fetch').stderr;
  expect(traceOf()).not.toContain('--grep');
  box.git('ex', 'update-ref', '-d', `refs/remotes/${TRACKING}`);
  expect(traceOf()).toContain('--grep');
});

test('doctor suggests the style beside a newer dgit', () => {
  const box = sandbox();
  const doctor = (version: string, ...options: string[]) => {
    box.write('first/dgit', `#!/bin/sh\nexec ${DGIT} "$@"\n`, 0o755);
    box.write('second/dgit', `#!/bin/sh\necho dgit version ${version}\n`, 0o755);
    const PATH = `${box.path('first')}:${box.path('second')}:${box.env.PATH}`;
    return box.attempt([DGIT, ...options, 'doctor'], { env: { PATH } }).stdout;
  };
  expect(doctor('17.0')).toMatch(/^note +import style: .*second.dgit is dgit 17.0.*\n.*dgit-ts.import-style 14$/m);
  expect(doctor('13.12')).toMatch(/^(?![^]*import style)[^]*git identity/);
  expect(doctor('17.0', OLD)).toMatch(/^ok +import style: the commit ids of dgit 12$/m);
  expect(doctor('17.0', '-cdgit-ts.import-style=new')).toMatch(/^gap +import style: .* is "new"/m);
});
