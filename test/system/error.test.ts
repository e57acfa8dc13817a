import { expect, test } from 'vitest';
import { DgitError, explain, isFailure } from '../../src/system/error.ts';

test('a failure is explained, and keeps its own hint', () => {
  const explained = explain(new DgitError('no room', { hint: 'Make some.' }), 'cannot write', 'Try again.');
  expect(explained).toMatchObject({ message: 'cannot write: no room', hint: 'Make some.' });
  expect(isFailure(explained)).toBe(true);
});

test('a bug is not passed off as a failure, but bad input that Node refuses is one', () => {
  const bug = new TypeError('x is not a function');
  expect(explain(bug, 'cannot write')).toBe(bug);
  const refusal = Object.assign(new TypeError('Invalid URL'), { code: 'ERR_INVALID_URL' });
  expect(isFailure(explain(refusal, 'cannot download'))).toBe(true);
});
