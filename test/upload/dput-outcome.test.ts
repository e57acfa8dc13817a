import { expect, test } from 'vitest';
import { judgeDputRun } from '../../src/upload/dput-outcome.ts';

const via = (method: string) => `Uploading to queue (via ${method} to localhost):\n`;

// The methods that hand all files to one program. The scenarios run FTP for real.
test.each([
  ['unsent', `${via('scp')}ssh: connect to host localhost port 22: Connection refused\n`, 1],
  ['unsent', `${via('scp')}me@localhost: Permission denied (publickey).\n`, 1],
  ['doubtful', `${via('scp')}scp: dest open "ex_1.debian.tar.xz": Permission denied\nError while uploading.\n`, 1],
  ['doubtful', via('rsync'), undefined],
  ['doubtful', via('local'), undefined],
  ['unsent', `${via('local')}Error while uploading.\n`, 1],
  ['sent', `${via('scp')}Successfully uploaded packages.\nError: post upload command failed.\n`, 1],
])('the upload is %s after %j and the status %s', (delivery, output, status) => {
  expect(judgeDputRun({ output, status, logs: '' }, 'ex_1_source.changes').delivery).toBe(delivery);
});
