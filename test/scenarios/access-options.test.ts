import { expect, test } from 'vitest';
import { PlainArchive, sha256 } from '../support/plain-archive.ts';
import { sandbox } from '../support/sandbox.ts';
import { serve } from '../support/web-server.ts';

const failure = (status: number, message: RegExp) => ({ status, stderr: expect.stringMatching(message) });

test('--distro and --for-push choose the settings, and --config-lookup-explode shows which are read', () => {
  const box = sandbox();
  for (const name of ['test', 'test/push', 'other']) {
    box.write(`${name}/who`, name);
    box.append('home/.gitconfig', `[dgit-distro "${name}"]\narchive-query-url = file://${box.path(name)}/\n`);
  }
  const ask = (...options: string[]) => box.attemptDgit('.', ...options, 'archive-api-query', 'who');
  expect([ask(), ask('--for-push'), ask('--distro=other')].map(({ stdout }) => stdout)).toEqual([
    'test',
    'test/push',
    'other',
  ]);
  const key = 'dgit-distro.test/push.archive-query-url';
  expect(ask(`--config-lookup-explode=${key}`)).toMatchObject({ status: 0, stdout: 'test' });
  expect(ask(`--config-lookup-explode=${key}`, '--for-push')).toMatchObject(failure(255, /test.push.* was looked up/));
});

test('--existing-package tells madison the name of a suite that lacks the package', async () => {
  const box = sandbox();
  const web = await serve(box);
  const commit = new PlainArchive(box).push('1.0-1');
  box.git('.', 'config', '--global', 'dgit-distro.test.archive-query', `madison:${web.url}/madison`);
  box.write('empty', '');
  box.write('madison', 'base | 1 | sid | source\n');
  web.fail('/madison', { redirect: '/empty' });
  box.dgit('.', 'clone', '--existing-package=base', 'ex', 'unstable');
  expect(web.requests().at(-1)).toContain('package=base');
  expect(box.git('ex', 'rev-parse', 'dgit/sid')).toBe(commit);
});

test('an unknown source format is fetched only by force', () => {
  const box = sandbox();
  const archive = new PlainArchive(box);
  const commit = archive.push('1.0-1');
  const row = archive.upload('1.0-1', { fields: archive.dgitField(commit, '1.0-1') });
  const path = `mirror/pool/main/${row.filename}`;
  box.write(path, box.read(path).replace('3.0 (quilt)', '3.0 (git)'));
  archive.list([{ ...row, sha256sum: sha256(box.read(path)) }]);
  expect(box.attemptDgit('.', 'clone', 'ex')).toMatchObject(failure(255, /unsupported source format 3.0 \(git\)/));
  box.dgit('.', 'clone', 'ex', '--force-unsupported-source-format');
  expect(box.git('ex', 'rev-parse', 'HEAD')).toBe(commit);
});

test('default-suite and rewrite-map-enable are honoured', () => {
  const box = sandbox();
  const archive = new PlainArchive(box);
  const [named, replacement] = [archive.commit('1.0-1'), archive.commit('1.0-2')];
  const map = archive.commit('0', undefined, { map: `${named} ${replacement}\n` });
  box.git(archive.server, 'update-ref', 'refs/dgit-rewrite/map', map);
  archive.upload('1.0-1', { suite: 'sid-y', fields: archive.dgitField(named, '1.0-1') });
  box.dgit('.', '-cdgit.default.default-suite=sid-y', 'clone', 'ex', './mapped');
  const settings = ['-cdgit-distro.test.default-suite=sid-y', '-cdgit-distro.test.rewrite-map-enable=no'];
  box.dgit('.', ...settings, '-dtest', 'clone', 'ex', './plain');
  expect(['mapped', 'plain'].map((tree) => box.git(tree, 'rev-parse', 'dgit/sid-y'))).toEqual([replacement, named]);
});
