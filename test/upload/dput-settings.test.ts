import { expect, test } from 'vitest';
import { dputProblems, type DputTarget } from '../../src/upload/dput-settings.ts';
import { sandbox } from '../support/sandbox.ts';
import { ftpQueue, useDputNg } from '../support/upload-queue.ts';

const LOCAL = '[mine]\nmethod = local\nfqdn = localhost\n';
const GOOD = `${LOCAL}incoming = /\n`;

async function problems(settings: string, target: Partial<DputTarget> = {}, command = ['dput']) {
  const box = sandbox();
  box.append('home/.dput.cf', settings);
  const programs = box.programs().with({ commands: new Map([['dput', command]]) });
  const found = await dputProblems(programs, { host: 'mine', suite: 'sid', delayedDays: undefined, ...target });
  return found.map(({ message }) => message);
}

test.each<[string, string, Partial<DputTarget>?]>([
  ['knows no upload host "yours"', GOOD, { host: 'yours' }],
  ['allowed_distributions is (?!s.d)', `${GOOD}allowed_distributions = (?!s.d)\n`],
  ['/nonexistent, does not exist', `${LOCAL}incoming = /nonexistent\n`],
  ['must have an incoming directory', LOCAL, { host: undefined }],
  ['no queue for --delayed=16', GOOD, { delayedDays: '16' }],
])('a fault is found: %s', async (phrase, settings, target) => {
  expect(await problems(settings, target)).toEqual([expect.stringContaining(phrase)]);
});

test('what may work is let through', async () => {
  expect(await problems(`${GOOD}allowed_distributions = si\n`, { delayedDays: '15' })).toEqual([]);
  expect(await problems(`${GOOD}allowed_distributions = \\Asid\\Z\n`)).toEqual([]);
  expect(await problems(`${LOCAL}incoming = /nonexistent\npre_upload_command = true\n`)).toEqual([]);
  expect(await problems(LOCAL, {}, ['/usr/bin/dput'])).toEqual([]);
});

test('dput-ng is asked too, and connects to nothing', async () => {
  const box = sandbox();
  useDputNg(box);
  const queue = await ftpQueue(box);
  box.append('home/.dput.cf', `${LOCAL}incoming = /nonexistent\nallowed_distributions = stable\n`);
  const profile = (name: string, text: string) => box.write(`home/.dput.d/profiles/${name}.json`, text);
  profile('strict', JSON.stringify({ meta: 'debian', method: 'local', fqdn: 'localhost', incoming: '/' }));
  const ask = async (host: string, suite = 'sid') =>
    (await dputProblems(box.programs(), { host, suite, delayedDays: undefined })).map(({ message }) => message).join();
  expect(await ask('queue')).toBe('');
  expect(queue.count('connected')).toBe(0);
  expect(await ask('yours')).toContain('knows no upload host "yours"');
  expect(await ask('mine')).toMatch(/for sid to mine: 'sid' doesn't match 'stable'.*nonexistent, does not exist/);
  expect(await ask('strict', 'nosuch')).toContain('not in the codename group');
  profile('broken', '{');
  expect(await ask('broken')).toContain('cannot use its configuration:\nsyntax error in');
});
