import { expect, test } from 'vitest';
import { DGIT, sandbox } from '../support/sandbox.ts';

test('DGIT_VERSION replaces the version that is shown', () => {
  expect(sandbox().run([DGIT, '--version'], { env: { DGIT_VERSION: '9.9' } })).toBe('dgit version 9.9');
});
