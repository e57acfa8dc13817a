import { createHash } from 'node:crypto';
import { utimesSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { digestFile } from '../../src/system/digests.ts';
import { readFileIfExists } from '../../src/system/files.ts';
import { sandbox } from '../support/sandbox.ts';

const hash = (algorithm: string, text: string) => createHash(algorithm).update(text).digest('hex');

test('a remembered digest is not given for a file rewritten with the same size and date', async () => {
  const box = sandbox();
  // Only files that have been still for a while are remembered.
  const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 3_600_000);
  onTestFinished(() => clock.mockRestore());
  for (const text of ['one', 'two']) {
    const path = box.write('orig', text);
    utimesSync(path, 0, 0);
    const sha256 = hash('sha256', text);
    expect(await digestFile(path, ['sha256'])).toEqual({ sha256, size: 3 });
    expect(await digestFile(path, ['md5', 'sha256'])).toEqual({ md5: hash('md5', text), sha256, size: 3 });
    box.run(['sh', '-c', 'until [ "$(stat -c %z orig)" != "$(touch tick; stat -c %z tick)" ]; do :; done']);
  }
});

test('a directory in the place of a file is named', () => {
  const box = sandbox();
  expect(() => readFileIfExists(box.path('home'))).toThrow(
    `illegal operation on a directory, read '${box.path('home')}'`,
  );
});
