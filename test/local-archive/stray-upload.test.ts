import { expect, test } from 'vitest';
import { refuseStrayUpload } from '../../src/local-archive/stray-upload.ts';
import { Distro } from '../../src/config/distro.ts';
import { GitConfig } from '../../src/config/git-config.ts';
import { sandbox } from '../support/sandbox.ts';

test("a local archive's branch goes to Debian only when -d says so", () => {
  const box = sandbox();
  const values = new Map([
    ['dgit-suite.mine.distro', ['mine']],
    ['dgit-distro.mine.local-archive', [box.path('mine')]],
  ]);
  const push = (branch: string | undefined, suite: string, name?: string) => () =>
    refuseStrayUpload(new Distro(new GitConfig([{ name: 'global', values }]), { suite, name }), branch);
  expect(push(undefined, 'mine')).toThrow('is gone');
  box.write('mine/dgit-archive.json', '{"format": 1, "distro": "mine", "suites": ["mine"]}');
  expect(push(undefined, 'unstable', 'mine')).toThrow('has no suite unstable');
  expect(push('refs/heads/dgit/mine', 'unstable')).toThrow('would send this upload to debian');
  expect(push('refs/heads/dgit/mine', 'unstable', 'debian')).not.toThrow();
  expect(push('refs/heads/dgit/mine', 'mine')).not.toThrow();
  expect(push('refs/heads/dgit/sid', 'unstable')).not.toThrow();
  expect(push(undefined, 'unstable')).not.toThrow();
});

test("so does a joined archive's, and a suite that it lacks is refused", () => {
  const box = sandbox();
  const values = new Map([
    ['dgit-suite.ours.distro', ['ours']],
    ['dgit-distro.ours.joined-archive', [box.path('ours')]],
  ]);
  const push = (suite: string, name?: string) => () =>
    refuseStrayUpload(new Distro(new GitConfig([{ name: 'global', values }]), { suite, name }), 'refs/heads/dgit/ours');
  expect(push('ours')).toThrow('is gone or damaged');
  const record = { version: 1, distro: 'ours', suites: ['ours'], host: 'example.org', path: 'ours', ssh: ['ssh'] };
  box.write('ours/joined.json', JSON.stringify(record));
  expect(push('ours')).not.toThrow();
  expect(push('unstable', 'ours')).toThrow('has no suite unstable');
  expect(push('unstable')).toThrow('would send this upload to debian');
  expect(push('unstable', 'debian')).not.toThrow();
});
