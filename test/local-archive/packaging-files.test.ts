import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { readPackagingFile } from '../../src/local-archive/packaging-files.ts';
import { sandbox } from '../support/sandbox.ts';
import { diff } from '../support/source-package.ts';
import { file, tar } from '../support/tar.ts';

const control = 'Source: ex\n'.repeat(200);

test.each([
  ['ex_1-1.debian.tar.gz', 'control-size', tar([file('debian/control', control)])],
  ['ex_1-1.diff.gz', 'patch-size', diff('debian/control', null, control)],
])('what is unpacked from %s is within %s', async (name, limit, content) => {
  const box = sandbox();
  const { programs } = await box.repository(box.init('ex'));
  box.write(name, gzipSync(content));
  const read = () => readPackagingFile(programs, [box.path(name)], 'control');
  expect(await read()).toBe(control);
  box.git('ex', 'config', '--global', `dgit-ts.limit.${limit}`, '1k');
  await expect(read()).rejects.toThrow(`${name} is over the limit dgit-ts.limit.${limit}`);
});
