import { expect, test } from 'vitest';
import { GitConfig } from '../../src/config/git-config.ts';
import { readLimits } from '../../src/config/limits.ts';
import { checkOutPristineOrigs, runPristineTar } from '../../src/dsc/pristine-tar.ts';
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
  await checkOutPristineOrigs(importer, 'ex', '1.0', box.path('out'));
  expect(box.read(`out/${ORIG}`)).toBe(box.read(ORIG));
});

test('an orig that we store can be regenerated in a plain clone', async () => {
  const box = upstreamWithIgnoredFile();
  box.dgit('ex', 'setup-gitattributes');
  await runPristineTar(await box.repository('ex'), ['commit', box.path(ORIG), 'main']);
  box.git('.', 'clone', '-q', 'ex', 'plain');
  box.run(['pristine-tar', 'checkout', ORIG], { cwd: 'plain' });
  expect(box.read(`plain/${ORIG}`)).toBe(box.read(ORIG));
});
