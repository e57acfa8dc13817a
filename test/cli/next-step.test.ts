import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { nextStep } from '../../src/cli/next-step.ts';
import { DgitError, explain } from '../../src/system/error.ts';
import { sandbox } from '../support/sandbox.ts';

function thrownBy(work: () => unknown): unknown {
  try {
    return work();
  } catch (error) {
    return error;
  }
}

test("a failed program gets a next step, and its caller's comes first", async () => {
  const programs = sandbox().programs();
  const fail = (hint?: string) => programs.run('false', [], { hint }).catch((error: unknown) => error);
  expect(nextStep(await fail())).toContain('Mend what that program reports');
  expect(nextStep(await fail('Own.'))).toBe('Own.');
  expect(nextStep(explain(await fail(), 'cannot do it', 'Outer.'))).toBe('Outer.');
});

test('a system error gets a next step, and only a full disk or the like overrides the given one', () => {
  const directory = thrownBy(() => readFileSync('/'));
  expect(nextStep(directory)).toContain('Check that path');
  expect(nextStep(explain(directory, 'cannot read it', 'Name a file.'))).toBe('Name a file.');
  const withCode = (code: string) => Object.assign(new Error(code), { code });
  expect(nextStep(explain(withCode('ENOSPC'), 'cannot write it', 'Name a file.'))).toContain('Free some disk space');
  expect(nextStep(withCode('EIO'))).toContain('The system refused');
});

test('only what was not foreseen is called a bug', () => {
  expect(nextStep(new TypeError('oops'))).toContain('This is a bug');
  expect(nextStep(thrownBy(() => Buffer.alloc(-1)))).toContain('This is a bug');
  expect(nextStep(new DgitError('* one\n  Mend it.'))).toBeUndefined();
});
