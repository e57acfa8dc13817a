import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { openQuery } from '../../src/archive/open-query.ts';
import { PlainArchive, queryContext, sha256 } from '../support/plain-archive.ts';
import { sandbox } from '../support/sandbox.ts';
import { serve } from '../support/web-server.ts';

const ORIG = 'ex_1.0.orig.tar.gz';

test('ftpmasterapi answers all four questions, and refuses bad replies', async () => {
  const box = sandbox();
  const web = await serve(box);
  const archive = new PlainArchive(box);
  const settings = { 'archive-query': 'ftpmasterapi:', 'archive-query-url': `${web.url}/aq/`, mirror: `${web.url}/m/` };
  const query = (suite = 'unstable') => openQuery(queryContext(box, settings, suite));
  expect(await query().versions()).toEqual([]);
  const row = archive.upload('1.0-2');
  archive.list([row, { ...row, version: '1.0-10' }]);
  expect(await query().canonicalSuite()).toBe('sid');
  expect(await query().versions()).toMatchObject([
    { version: '1.0-10' },
    { version: '1.0-2', dscUrl: `${web.url}/m/pool/main/e/ex/ex_1.0-2.dsc`, sha256: row.sha256sum },
  ]);

  web.requests();
  expect(await query().checksumsOfFile('ex_1~A.orig.tar.gz')).toBeUndefined();
  expect(web.requests()).toEqual(['GET /aq/file_in_archive/%25/ex%5c_1%7e%41.orig.tar.gz']);
  box.write('aq/file_in_archive/%/ex\\_1.0.orig.tar.gz', JSON.stringify([row]));
  expect(await query().checksumsOfFile(ORIG)).toEqual([row.sha256sum]);
  box.write('aq/madison', '[]');
  expect(await query().isWhollyNew()).toBe(true);
  box.write('aq/madison', '[{"ex":{}}]');
  expect(await query().isWhollyNew()).toBe(false);

  await expect(query('nowhere').canonicalSuite()).rejects.toThrow(/unknown suite nowhere.* has sid/);
  await expect(query('nowhere').versions()).rejects.toThrow(/404/);
  const replies = {
    'malformed JSON': '<html>',
    'not a list': '{}',
    'entry: {}': '[null]',
    'entry: .*e/\\.\\.': JSON.stringify([{ ...row, filename: 'e/../x.dsc' }]),
    'entry: .*one two': JSON.stringify([{ ...row, version: 'one two' }]),
  };
  for (const [fault, reply] of Object.entries(replies)) {
    box.write('aq/dsc_in_suite/unstable/ex', reply);
    await expect(query().versions()).rejects.toThrow(new RegExp(fault));
  }
});

test('dummycat reads its files, and it and dummycatapi search a local mirror', async () => {
  const box = sandbox();
  const archive = new PlainArchive(box);
  const query = (method: string) =>
    openQuery(queryContext(box, { 'archive-query': method, mirror: `file://${box.path('mirror')}` }, 'unstable'));
  const methods = [`dummycat:${box.path('cat')}`, 'dummycatapi:'];
  for (const method of methods) {
    expect([await query(method).isWhollyNew(), await query(method).checksumsOfFile(ORIG)]).toEqual([true, []]);
  }
  expect([await query(methods[0]).canonicalSuite(), await query(methods[0]).versions()]).toEqual(['unstable', []]);

  archive.upload('1.0-1');
  const checksum = sha256(readFileSync(box.path('mirror/pool/main/e/ex', ORIG)));
  for (const method of methods) {
    expect([await query(method).isWhollyNew(), await query(method).checksumsOfFile(ORIG)]).toEqual([false, [checksum]]);
  }
  box.write('cat/suite.unstable', 'sid\n');
  box.write('cat/package.sid.ex', '# comment\n\n1.0-1 /ex_1.0-1.dsc\n');
  expect(await query(methods[0]).versions()).toMatchObject([{ dscUrl: `file://${box.path('mirror/ex_1.0-1.dsc')}` }]);
});

test('over https, the query service must have the certificate that the settings name', async () => {
  const box = sandbox();
  const request = 'req -x509 -nodes -newkey ed25519 -subj /CN=test -addext subjectAltName=IP:127.0.0.1'.split(' ');
  for (const name of ['127.0.0.1', 'other']) {
    box.run(['openssl', ...request, '-keyout', `${name}.key`, '-out', `${name}.pem`]);
  }
  const [plain, web] = [
    await serve(box),
    await serve(box, { key: box.read('127.0.0.1.key'), cert: box.read('127.0.0.1.pem') }),
  ];
  new PlainArchive(box);
  const warnings: string[] = [];
  const ask = (settings: Record<string, string>) => {
    const url = `${web.url.replace('//', '//me:secret@')}/aq/`;
    const context = queryContext(box, { 'archive-query': 'ftpmasterapi:', 'archive-query-url': url, ...settings });
    const reporter = { ...context.reporter, warn: (text: string) => warnings.push(text) };
    return openQuery({ ...context, reporter }).canonicalSuite();
  };
  const pinned = (...names: string[]) =>
    ask({ 'archive-query-tls-key': names.map((name) => box.path(name)).join(':') });
  await expect(ask({})).rejects.toThrow(/certificate/);
  expect(await ask({ 'archive-query-curl-ca-args': `--cacert ${box.path('127.0.0.1.pem')}` })).toBe('sid');
  expect(await pinned('missing.pem', '%HOST%.pem', 'other.pem')).toBe('sid');
  await expect(pinned('other.pem', '%HOST%.pem')).rejects.toThrow(/certificate/);
  web.fail('/aq/suites', { redirect: `${plain.url}/aq/suites` });
  await expect(pinned('%HOST%.pem')).rejects.toThrow(/Protocol "http"/);
  expect(warnings).toEqual([]);
  await expect(pinned('missing.pem')).rejects.toThrow(/certificate/);
  expect(warnings).toEqual([expect.stringMatching(/no file of archive-query-tls-key exists/)]);
});

test('madison runs rmadison, and learns the suite from another package if it must', async () => {
  const box = sandbox();
  const web = await serve(box);
  const context = queryContext(box, { 'archive-query': `madison:${web.url}/madison`, mirror: 'M' }, 'unstable');
  box.write('madison', ' less | 1:2-1 | sid/contrib | source\n less | 1-1 | old | source\n');
  const less = openQuery({ ...context, source: 'less' });
  expect(await less.canonicalSuite()).toBe('sid');
  expect((await less.versions()).map(({ dscUrl }) => dscUrl)).toEqual([
    'M/pool/contrib/l/less/less_2-1.dsc',
    'M/pool/main/l/less/less_1-1.dsc',
  ]);
  expect(web.requests()).toEqual([expect.stringMatching(/package=less.*s=unstable/)]);

  const settings = { 'madison-distro': `${web.url}/madison`, 'archive-query-default-component': 'extra', mirror: 'M' };
  const configured = openQuery({ ...queryContext(box, { 'archive-query': 'madison:', ...settings }), source: 'less' });
  expect((await configured.versions())[1].dscUrl).toBe('M/pool/extra/l/less/less_1-1.dsc');

  box.write('empty', '');
  box.write('madison', 'dpkg | 1 | sid | source\n');
  web.fail('/madison', { redirect: '/empty' });
  const absent = openQuery(context);
  expect([await absent.versions(), await absent.canonicalSuite()]).toEqual([[], 'sid']);

  web.fail('/madison', 'stall');
  await expect(openQuery({ ...context, retryPolicy: { timeoutSeconds: 1, retries: 0 } }).versions()).rejects.toThrow(
    /no answer/,
  );
});

test('unusable methods and suites are refused before anything is asked', () => {
  const box = sandbox();
  const open = (method: string, suite?: string) => () =>
    openQuery(queryContext(box, { 'archive-query': method }, suite));
  expect(open('sshpsql:a@b:c')).toThrow(/sshpsql, which is obsolete/);
  expect(open('guess')).toThrow(expect.objectContaining({ kind: 'configuration' }));
  expect(open('ftpmasterapi:', 'UNRELEASED')).toThrow(/UNRELEASED is not a suite/);
  expect(open('ftpmasterapi:', 'sid,-y')).toThrow(expect.objectContaining({ kind: 'usage' }));
});
