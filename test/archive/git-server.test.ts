import { expect, test } from 'vitest';
import { createServerRepository, findGitServer, gitUrl } from '../../src/archive/git-server.ts';
import { Distro } from '../../src/config/distro.ts';
import { queryContext } from '../support/plain-archive.ts';
import { sandbox } from '../support/sandbox.ts';
import { serve } from '../support/web-server.ts';

test('the URL is git-url, or is put together from its parts', () => {
  const box = sandbox();
  const url = (settings: Record<string, string>) => gitUrl(queryContext(box, settings).distro, 'ex');
  const parts = { 'git-url': '', 'git-proto': 'ssh://', 'git-host': 'host', 'git-path': '/repos' };
  expect(url({ 'git-url': 'U' })).toBe('U/ex.git');
  expect(url({ 'git-url': 'U', 'git-url-suffix': '' })).toBe('U/ex');
  expect(url(parts)).toBe('ssh://host/repos/ex.git');
  expect(url({ ...parts, username: 'me' })).toBe('ssh://me@host/repos/ex.git');
  expect(url({ ...parts, username: 'me', 'git-user-force': 'dgit' })).toBe('ssh://dgit@host/repos/ex.git');
  expect(() => url({})).toThrow(/has no git server/);
});

test('git-check url takes only a 404 for no', async () => {
  const box = sandbox();
  const web = await serve(box);
  const settings = {
    'git-check': 'url',
    'git-url': 'unused',
    'git-check-url': web.url,
    'git-check-suffix': '/info/refs',
  };
  const find = () => findGitServer(queryContext(box, settings), 'ex');
  expect((await find()).exists).toBe(false);
  box.write('ex/info/refs', '');
  expect((await find()).exists).toBe(true);
  expect(web.requests()).toEqual(['HEAD /ex/info/refs', 'HEAD /ex/info/refs']);
  web.fail('/ex/info/refs', 500, 500);
  await expect(find()).rejects.toThrow(/cannot ask the git server of test about ex: .*500/);
});

test('git-check and git-create work through a plain shell, in the words that restricted servers parse', async () => {
  const box = sandbox();
  box.write('repos/_template/HEAD', '');
  box.write('ssh', 'printf "%s|%s\\n" "$1" "$2" >>log; exec sh -c "$2"');
  const settings = {
    ssh: 'sh ssh',
    'git-host': 'host',
    'git-path': 'repos',
    'git-check': 'ssh-cmd',
    'git-create': 'ssh-cmd',
  };
  const context = queryContext(box, { ...settings, username: 'me' });
  for (const exists of [false, true]) {
    const server = await findGitServer(context, 'ex');
    expect(server.exists).toBe(exists);
    await createServerRepository(context.programs, server);
  }
  const check =
    'me@host|: dgit test git-check ex ; set -e; cd repos; if test -d ex.git; then echo 1; else echo 0; fi\n';
  expect(box.read('log')).toBe(
    `${check}me@host|: dgit test git-create ex ;set -e; cd repos; cp -a _template ex.git\n${check}`,
  );
});

test('a diversion changes the settings, and a loop or a strange reply is an error', async () => {
  const box = sandbox();
  const find = (ssh: string) => {
    const context = queryContext(box, {
      ssh,
      'git-host': 'h',
      'git-path': 'p',
      'git-url': 'first',
      'git-check': 'ssh-cmd',
    });
    const values = new Map([
      ['dgit-distro.test.diverts.away', ['/second']],
      ['dgit-distro.test.diverts.loop', ['test']],
      ['dgit-distro.test/second.ssh', ['echo 1; :']],
      ['dgit-distro.test/second.git-url', ['second']],
    ]);
    const config = context.distro.config.under({ name: 'test', values });
    return findGitServer({ ...context, distro: new Distro(config, context.distro.choice) }, 'ex');
  };
  expect(gitUrl((await find('echo divert away; :')).distro, 'ex')).toBe('second/ex.git');
  await expect(find('echo divert loop; :')).rejects.toThrow(/diverted more than/);
  await expect(find('echo divert unknown; :')).rejects.toMatchObject({ kind: 'configuration' });
  await expect(find('echo Welcome; :')).rejects.toThrow(/answered "Welcome"/);
});
