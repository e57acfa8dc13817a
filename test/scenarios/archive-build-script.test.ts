// scripts/check-archive, as anyone can run it, but with a stand-in for the chroot and a made-up base distro.
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { sandbox } from '../support/sandbox.ts';
import { standInForChroot, writeBase } from '../support/stand-in-chroot.ts';
import { makeKey } from '../support/test-distro.ts';

test('a library and a program go from upload to rollback, through a change of soname', () => {
  const box = sandbox();
  box.timeoutMs = 600_000;
  const architecture = box.run(['dpkg', '--print-architecture']);
  makeKey(box);
  writeBase(box, box.run(['sh', '-c', '. /etc/os-release; echo "${VERSION_CODENAME:-sid}"']), [architecture]);
  standInForChroot(box, architecture);
  const env = { CHECKS: 'build', BASE_MIRROR: box.path('base'), BASE_KEYRING: box.path('base.gpg') };
  const output = box.run([fileURLToPath(new URL('../../scripts/check-archive', import.meta.url))], { env });
  expect(output).toContain(`greeter 1.0 in staging/${architecture}: waits for libgreet-dev from libgreet 1.0`);
  expect(output).toContain('dropped libgreet1 1.0 from staging');
  expect(output).toMatch(/check-archive: ok, in \d+ s$/);
}, 600_000);
