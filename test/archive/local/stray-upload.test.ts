import { expect, test } from 'vitest';
import { refuseStrayUpload } from '../../../src/archive/local/stray-upload.ts';
import { Distro } from '../../../src/config/distro.ts';
import { GitConfig } from '../../../src/config/git-config.ts';

const values = new Map([
  ['dgit-suite.mine.distro', ['mine']],
  ['dgit-distro.mine.local-archive', ['/srv/mine']],
]);
const push = (branch: string | undefined, suite: string, name?: string) => () =>
  refuseStrayUpload(new Distro(new GitConfig([{ name: 'global', values }]), { suite, name }), branch);

test("a local archive's branch goes to Debian only when -d says so", () => {
  expect(push('refs/heads/dgit/mine', 'unstable')).toThrow('would send this upload to debian');
  expect(push('refs/heads/dgit/mine', 'unstable', 'debian')).not.toThrow();
  expect(push('refs/heads/dgit/mine', 'mine')).not.toThrow();
  expect(push('refs/heads/dgit/sid', 'unstable')).not.toThrow();
  expect(push(undefined, 'unstable')).not.toThrow();
});
