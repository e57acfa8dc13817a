import { expect, test } from 'vitest';
import { operationInProgress } from '../../src/git/checkout/operation-in-progress.ts';
import { Repository } from '../../src/git/repository.ts';
import { sandbox } from '../support/sandbox.ts';

test.each([
  ['cherry-pick', 'CHERRY_PICK_HEAD'],
  ['revert', 'REVERT_HEAD'],
])('a stopped %s is learnt from git, as %s need not be a file', async (operation, ref) => {
  const box = sandbox();
  const [, second] = ['1', '2', '3'].map((text) => box.commit(box.init('r'), text, { file: `${text}\n` }));
  const real = await box.repository('r');
  // As with reftable, git has refs for which the git directory shows no file.
  const repository = new Repository(real.programs, { ...real.location, gitDirectory: box.path('no-files') });
  box.git('r', 'branch', ref);
  expect(operationInProgress(repository)).toBeUndefined();
  expect(box.attempt(['git', operation, second], { cwd: 'r' }).output).toContain('CONFLICT');
  expect(operationInProgress(repository)).toBe(operation);
  box.git('r', 'branch', '-D', ref);
  expect(operationInProgress(repository)).toBe(operation);
  box.git('r', operation, '--abort');
  expect(operationInProgress(repository)).toBeUndefined();
});
