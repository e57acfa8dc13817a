import { readdirSync } from 'node:fs';
import { DEFAULT_LIMITS } from '../../src/system/limits.ts';
import { describe, expect, test } from 'vitest';
import { AptHelper } from '../../src/archive/apt/apt-helper.ts';
import { Curl } from '../../src/archive/curl.ts';
import { Downloader } from '../../src/archive/download.ts';
import { silentReporter } from '../../src/system/reporter.ts';
import { sandbox } from '../support/sandbox.ts';
import { serve } from '../support/web-server.ts';

const CONTENT = '0123456789'.repeat(10_000);
/** Above the highest process id that Linux gives out. */
const ENDED_RUN = 5_000_000;

async function setUp(Transport: typeof Curl | typeof AptHelper, timeoutSeconds = 30, limits = DEFAULT_LIMITS) {
  const box = sandbox();
  const web = await serve(box);
  box.write('file', CONTENT);
  const downloader = new Downloader(new Transport(box.programs(), timeoutSeconds), silentReporter, 2, limits);
  const mismatch = async (path: string) => (box.read(path) === CONTENT ? undefined : 'it differs');
  const save = (url = `${web.url}/file`) =>
    downloader.save(url, box.path('out/file'), { size: CONTENT.length, mismatch });
  return { box, web, downloader, save, saved: () => readdirSync(box.path('out')) };
}

describe.each([Curl, AptHelper])('$name', (Transport) => {
  test('follows redirects, retries passing failures and resumes a cut-off body', async () => {
    const { box, web, save, saved } = await setUp(Transport);
    web.fail('/moved', ...Array(9).fill({ redirect: `${web.url}/file` }));
    web.fail('/file', 503, 'cut');
    expect(await save(`${web.url}/moved`)).toBe(true);
    expect(web.requests().at(-1)).toBe('GET /file bytes=50000-');
    expect([saved(), box.read('out/file')]).toEqual([['file'], CONTENT]);
  });

  test('tells a missing file from a failure, and retries a bounded number of times', async () => {
    const { web, downloader, save, saved } = await setUp(Transport);
    expect(await save(`${web.url}/nothing`)).toBe(false);
    expect(await downloader.read(`${web.url}/nothing`)).toBeUndefined();
    web.requests();
    web.fail('/file', 500, 500, 500, 403);
    await expect(save()).rejects.toThrow(/in 3 tries: .* 500/);
    await expect(save()).rejects.toThrow(/file: .* 403/);
    expect(web.requests()).toHaveLength(4);
    expect(saved()).toEqual([]);
    await expect(downloader.read('http://me:secret@127.0.0.1:9/x')).rejects.toThrow(
      /^cannot download http:..me@(?!.*secret)/,
    );
  });

  test('quotes a plus, which an object store would read as a space', async () => {
    const { box, web, save } = await setUp(Transport);
    box.write('g++/1+dfsg', CONTENT);
    expect(await save(`${web.url}/g++/1+dfsg`)).toBe(true);
    expect(web.requests().map((line) => line.toLowerCase())).toEqual(['get /g%2b%2b/1%2bdfsg']);
  });

  test('never gives a wrong file the real name', async () => {
    const { box, save, saved } = await setUp(Transport);
    for (const content of ['short', CONTENT.replace('0', 'x'), `${CONTENT}more`]) {
      box.write('file', content);
      await expect(save()).rejects.toThrow(/is not the file that the archive lists/);
      expect(saved()).toEqual([]);
    }
  });

  test('stops an endless reply at the listed size, or else at the limit, and keeps none of it', async () => {
    const limits = { ...DEFAULT_LIMITS, 'reply-size': 200_000, 'download-size': 300_000 };
    const { box, web, downloader, save, saved } = await setUp(Transport, 30, limits);
    const url = `${web.url}/file`;
    const saveWith = (size?: number) => downloader.save(url, box.path('out/file'), { size, mismatch: async () => '' });
    web.fail('/file', ...Array(9).fill('endless'));
    await expect(save()).rejects.toThrow('is larger than the listed size, 100000 bytes');
    await expect(downloader.read(url, 513)).rejects.toThrow('is larger than the listed size, 513 bytes');
    await expect(downloader.read(url)).rejects.toThrow('file is over the limit dgit-ts.limit.reply-size');
    await expect(downloader.readIfOffered(url)).rejects.toThrow('file is over the limit dgit-ts.limit.reply-size');
    await expect(saveWith()).rejects.toThrow('file is over the limit dgit-ts.limit.download-size');
    expect([web.requests().length, saved()]).toEqual([5, []]);

    await expect(saveWith(300_001)).rejects.toThrow(/^the listed size of .* dgit-ts.limit.download-size/);
    await expect(downloader.read(url, 200_001)).rejects.toThrow(/^the listed size of .* dgit-ts.limit.reply-size/);
    expect(web.requests()).toEqual([]);
    web.fail('/file');
    box.write('file', 'x'.repeat(200_000));
    expect(await downloader.read(url)).toHaveLength(200_000);
  });

  test('gives up on a stall, and tries again', async () => {
    const { web, downloader } = await setUp(Transport, 1);
    web.fail('/file', 'stall');
    expect((await downloader.read(`${web.url}/file`))?.toString()).toBe(CONTENT);
    expect(web.requests().length).toBeGreaterThan(1);
  });
});

test('a later run continues an interrupted download, or starts again if it cannot', async () => {
  const { box, web, save, saved } = await setUp(Curl);
  const cases = [
    { had: CONTENT.slice(0, 10), requests: ['GET /file bytes=10-'] },
    { had: 'other text', requests: ['GET /file bytes=10-', 'GET /file'] },
    { had: CONTENT.slice(0, 10), fault: 'no-ranges' as const, requests: ['GET /file bytes=10-', 'GET /file'] },
    { had: CONTENT, requests: [] },
  ];
  for (const { had, fault, requests } of cases) {
    box.write(`out/file,partial-${ENDED_RUN}`, had);
    if (fault) web.fail('/file', fault);
    await save();
    expect([web.requests(), saved(), box.read('out/file')]).toEqual([requests, ['file'], CONTENT]);
  }
});

test('file: URLs may be percent-encoded or not, but a redirect cannot lead to one', async () => {
  const { box, web, downloader, save } = await setUp(Curl);
  box.write('a é/file', CONTENT);
  for (const name of ['a é', 'a%20%C3%A9']) {
    expect(await save(`file://${box.root}/${name}/file`)).toBe(true);
    expect((await downloader.read(`file://${box.root}/${name}/file`))?.length).toBe(CONTENT.length);
  }
  expect(await save(`file://${box.root}/nothing`)).toBe(false);
  web.fail('/moved', { redirect: `file://${box.root}/file` });
  await expect(downloader.read(`${web.url}/moved`)).rejects.toThrow(/cannot download/);
});

test("a local mirror's file is bounded too, though it has no size", async () => {
  const { downloader, save, saved } = await setUp(Curl);
  await expect(save('file:///dev/zero')).rejects.toThrow('is larger than the listed size');
  await expect(downloader.read('file:///dev/zero')).rejects.toThrow('is over the limit dgit-ts.limit.reply-size');
  expect(saved()).toEqual([]);
});

test("a program that prints a server's reply is ended at the limit, with what it has started", async () => {
  const programs = sandbox()
    .programs()
    .with({ limits: { ...DEFAULT_LIMITS, 'reply-size': 1000 } });
  const ask = (script: string) => programs.run('sh', ['-c', script], { replyFrom: 'the server' });
  expect((await ask('head -c 1000 /dev/zero')).stdout).toHaveLength(1000);
  for (const script of ['head -c 1001 /dev/zero', 'yes | cat'])
    await expect(ask(script)).rejects.toThrow('the reply of the server is over the limit dgit-ts.limit.reply-size');
});
