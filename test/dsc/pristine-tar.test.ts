import { expect, test } from 'vitest';
import { GitConfig } from '../../src/config/git-config.ts';
import { readLimits } from '../../src/config/limits.ts';
import {
  checkOutPristineOrigs,
  commitPristineOrig,
  pristineOrigs,
  pristineTarBase,
} from '../../src/dsc/pristine-tar.ts';
import { silentReporter } from '../../src/system/reporter.ts';
import { sandbox } from '../support/sandbox.ts';
import { numbered } from '../support/source-package.ts';

const ORIG = 'ex_1.0.orig.tar.gz';

function upstreamWithIgnoredFile() {
  const box = sandbox();
  box.commit(box.init('ex'), 'Upstream', { '.gitattributes': 'ci export-ignore\n', 'ci/job': numbered(5000) });
  box.run(['tar', '--exclude=.git', '-czf', ORIG, 'ex']);
  return box;
}

test.each(['before', 'after'])('an orig that was stored %s export-ignore was defused is regenerated', async (when) => {
  const box = upstreamWithIgnoredFile();
  if (when === 'after') box.dgit('ex', 'setup-gitattributes');
  box.run(['pristine-tar', 'commit', `../${ORIG}`, 'main'], { cwd: 'ex' });
  box.dgit('ex', 'setup-gitattributes');
  box.git('ex', 'pack-refs', '--all');
  const repository = await box.repository('ex');
  const importer = { repository, reporter: silentReporter, limits: readLimits(new GitConfig([])), vendors: [] };
  await checkOutPristineOrigs(importer, await pristineOrigs(repository, 'ex', '1.0'), box.path('out'));
  expect(box.read(`out/${ORIG}`)).toBe(box.read(ORIG));
});

test('an orig that we store can be regenerated in a plain clone', async () => {
  const box = upstreamWithIgnoredFile();
  box.dgit('ex', 'setup-gitattributes');
  const stored = await commitPristineOrig(
    await box.repository('ex'),
    undefined,
    box.path(ORIG),
    box.git('ex', 'rev-parse', 'main'),
  );
  box.git('ex', 'branch', 'pristine-tar', stored);
  box.git('.', 'clone', '-q', 'ex', 'plain');
  box.run(['pristine-tar', 'checkout', ORIG], { cwd: 'plain' });
  expect(box.read(`plain/${ORIG}`)).toBe(box.read(ORIG));
});

test("the forge's branch is read and continued, whether the local one is missing, behind or diverged", async () => {
  const box = upstreamWithIgnoredFile();
  const store = (cwd: string, version: string, suffix = 'gz') => {
    box.run(['tar', '--exclude=.git', '-caf', `ex_${version}.orig.tar.${suffix}`, 'ex']);
    box.run(['pristine-tar', 'commit', `../ex_${version}.orig.tar.${suffix}`, 'main'], { cwd });
    return box.git(cwd, 'rev-parse', 'pristine-tar');
  };
  const first = store('ex', '1');
  box.git('.', 'clone', '-q', '-o', 'salsa', 'ex', 'clone');
  box.git('clone', 'update-ref', 'refs/remotes/fork/pristine-tar', 'main');
  const repository = await box.repository('clone');
  const names = async (version: string) => (await pristineOrigs(repository, 'ex', version)).map(({ name }) => name);
  expect(await pristineTarBase(repository)).toEqual({ local: undefined, tip: first });

  box.git('clone', 'branch', '--no-track', 'pristine-tar', first);
  const second = store('ex', '1', 'bz2');
  box.git('clone', 'fetch', '-q');
  expect(await pristineTarBase(repository)).toEqual({ local: first, tip: second });
  expect(await names('1')).toEqual(['ex_1.orig.tar.bz2']);

  const own = store('clone', '2');
  expect(await names('2')).toEqual(['ex_2.orig.tar.gz']);
  const importer = { repository, reporter: silentReporter };
  await checkOutPristineOrigs(importer, await pristineOrigs(repository, 'ex', '1'), box.path('out'));
  expect(box.read('out/ex_1.orig.tar.bz2')).toBe(box.read('ex_1.orig.tar.bz2'));

  const { tip } = await pristineTarBase(repository);
  const stored = await commitPristineOrig(repository, tip, box.path(ORIG), box.git('clone', 'rev-parse', 'main'));
  expect(box.git('clone', 'rev-parse', 'pristine-tar', `${stored}~^@`)).toBe([own, own, second].join('\n'));
  expect(
    box
      .git('clone', 'ls-tree', '--name-only', stored)
      .match(/.*(?=\.delta)/g)
      .filter(Boolean),
  ).toEqual([ORIG, 'ex_1.orig.tar.bz2', 'ex_1.orig.tar.gz', 'ex_2.orig.tar.gz']);
});
