import { readlinkSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { prepared } from './prepared.ts';
import { type Sandbox, sandbox } from './sandbox.ts';

test('a set-up is made once, and each fresh sandbox gets a copy that names only itself', () => {
  let runs = 0;
  const make = (box: Sandbox) => {
    runs++;
    box.commit(box.init('ex'), 'Start', { README: 'One.\n' });
    box.env.SCRIPT = box.write('script', `#!/bin/sh\necho ${box.path('ex')}\n`, 0o755);
    symlinkSync(box.path('ex'), box.path('link'));
    return box.path('link');
  };
  const expectOwnCopy = (box: Sandbox) => {
    const link = prepared(box, 'a test of prepared', make);
    expect([link, box.env.SCRIPT]).toEqual([box.path('link'), box.path('script')]);
    expect([readlinkSync(link), box.run([box.path('script')])]).toEqual([box.path('ex'), box.path('ex')]);
    expect([box.read('ex/README'), box.git('ex', 'diff-files', '--name-only')]).toEqual(['One.\n', '']);
    box.write('ex/README', 'Spoilt.\n');
  };
  expectOwnCopy(sandbox());
  expectOwnCopy(sandbox());
  expect(runs).toBe(1);

  const used = sandbox();
  used.git('.', 'config', '--global', 'user.name', 'Other');
  expectOwnCopy(used);
  expect(used.git('ex', 'log', '--format=%an')).toBe('Other');
});
