import { cpSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { openQuery } from '../../src/archive/open-query.ts';
import { queryContext, writeAptSuite } from '../support/plain-archive.ts';
import { sandbox } from '../support/sandbox.ts';
import { makeKey } from '../support/test-distro.ts';
import { serve } from '../support/web-server.ts';

function setUp() {
  const box = sandbox();
  const fingerprint = makeKey(box);
  box.run(['gpg', '--output', 'key.gpg', '--export']);
  const armoured = box.run(['gpg', '--armor', '--export']);
  // apt 3 reads that keyring only if it is told to.
  box.append('home/apt.conf', 'Dir::Etc::trusted "trusted.gpg";\n');
  box.append('home/apt.conf', `Dir::Etc "${box.path('etc')}";\nDir::State::lists "${box.path('lists')}";\n`);
  const mirror = `file://${box.path('mirror')}`;
  const untrusting = (suite = 'sid', settings = {}, distro = 'test') =>
    openQuery(queryContext(box, { 'archive-query': 'aptget:', mirror, ...settings }, suite, distro));
  const query = (suite = 'sid', settings = {}, distro = 'test') =>
    untrusting(suite, { keyring: box.path('key.gpg'), ...settings }, distro);
  return { box, fingerprint, armoured, mirror, query, untrusting };
}

test("the keys are apt's and the distro's own, in any format", async () => {
  const { box, armoured, query, untrusting } = setUp();
  writeAptSuite(box);
  await expect(untrusting().versions()).rejects.toThrow(/cannot verify .*InRelease: the key \w+ is not trusted/);
  await expect(query('sid', { keyring: '/nonexistent' }).versions()).rejects.toThrow(/cannot read the keyring/);
  box.run([
    'gpg',
    '-q',
    '--no-default-keyring',
    '--keyring',
    `gnupg-kbx:${box.path('home/keys.kbx')}`,
    '--import',
    'key.gpg',
  ]);
  for (const keyring of [box.path('key.gpg'), box.write('key.asc', armoured), '~/keys.kbx']) {
    expect(await query('sid', { keyring }).versions()).toMatchObject([{ version: '1.0-1' }]);
  }
  box.write('etc/trusted.gpg.d/ignored.txt', armoured);
  await expect(untrusting().versions()).rejects.toThrow(/not trusted/);
  box.write('etc/trusted.gpg.d/key.asc', armoured);
  expect(await untrusting().canonicalSuite()).toBe('sid');
  rmSync(box.path('etc/trusted.gpg.d/key.asc'));
  cpSync(box.path('key.gpg'), box.path('etc/trusted.gpg'));
  expect(await untrusting().canonicalSuite()).toBe('sid');
});

test('one trusted signature among several is enough, but not that of an expired key', async () => {
  const { box, fingerprint, query } = setUp();
  const then = ['--faked-system-time', '20200101T000000!'];
  box.run([
    'gpg',
    ...then,
    '--batch',
    '--passphrase',
    '',
    '--quick-gen-key',
    'old@example.org',
    'ed25519',
    'sign',
    '1d',
  ]);
  writeAptSuite(box, { gpgOptions: ['-u', fingerprint, '-u', makeKey(box, 'other@example.org')] });
  expect(await query().versions()).toHaveLength(1);
  writeAptSuite(box, { gpgOptions: [...then, '-u', 'old@example.org'] });
  box.run(['gpg', '--yes', '--output', 'key.gpg', '--export']);
  await expect(query().versions()).rejects.toThrow(/has expired/);
});

test('a weak digest and a revoked key do not count', async () => {
  const { box, fingerprint, query } = setUp();
  const exportKeys = () => box.run(['gpg', '--yes', '--output', 'key.gpg', '--export']);
  box.run(['gpg', '--batch', '--passphrase', '', '--quick-gen-key', 'rsa@example.org', 'rsa2048', 'sign']);
  exportKeys();
  for (const digest of ['SHA1', 'RIPEMD160']) {
    writeAptSuite(box, { gpgOptions: ['-u', 'rsa@example.org', '--digest-algo', digest] });
    await expect(query().versions(), digest).rejects.toThrow(/weak digest/);
  }
  writeAptSuite(box, { gpgOptions: ['-u', 'rsa@example.org', '--digest-algo', 'SHA512'] });
  expect(await query().versions()).toHaveLength(1);

  writeAptSuite(box, { gpgOptions: ['-u', fingerprint] });
  expect(await query().versions()).toHaveLength(1);
  const revocation = box.read(`home/gnupg/openpgp-revocs.d/${fingerprint}.rev`).replace(':-----BEGIN', '-----BEGIN');
  box.run(['gpg', '--batch', '--import'], { input: revocation });
  exportKeys();
  await expect(query().versions()).rejects.toThrow(/has been revoked/);
});

test('a Release file may have only SHA-512 sums, but not only weak ones', async () => {
  const { box, query } = setUp();
  writeAptSuite(box, { hash: 'SHA512' });
  expect(await query().versions()).toHaveLength(1);
  writeAptSuite(box, { hash: 'SHA512', version: '1.0-2' });
  box.write('mirror/dists/sid/main/source/Sources.gz', 'other');
  await expect(query().versions()).rejects.toThrow(/does not have the checksum/);
  writeAptSuite(box, { hash: 'SHA1' });
  await expect(query().versions()).rejects.toThrow(/lists no Sources index with a SHA-256/);
});

test.each(['inline', 'detached'] as const)(
  'an older Release file gives way to the newer one in the cache, until the user accepts it (%s)',
  async (signing) => {
    const { box, mirror } = setUp();
    const publish = (year: number, fields = '') =>
      writeAptSuite(box, { signing, version: `${year}-1`, fields: `Date: 01 Jan ${year} 00:00:00 UTC\n${fields}` });
    const warnings: string[] = [];
    const ask = async (...aptOptions: string[]) => {
      const context = queryContext(box, { 'archive-query': 'aptget:', mirror, keyring: 'key.gpg' });
      const programs = context.programs.with({ commands: new Map([['apt-get', ['apt-get', ...aptOptions]]]) });
      const reporter = { ...context.reporter, warn: (text: string) => warnings.push(text) };
      return (await openQuery({ ...context, programs, reporter }).versions()).map(({ version }) => version);
    };
    for (const year of [2020, 2022, 2022]) {
      publish(year);
      expect(await ask()).toEqual([`${year}-1`]);
    }
    expect(warnings).toEqual([]);
    writeAptSuite(box, { signing });
    expect(await ask()).toEqual(['2022-1']);
    publish(2021);
    expect(await ask()).toEqual(['2022-1']);
    expect(warnings).toEqual([
      expect.stringMatching(/has gone back: its date is missing/),
      expect.stringMatching(/has gone back: .*2021.* but was .*2022.* from the cache/),
    ]);

    // What is in the cache is believed only with its signature, and while it is valid.
    const stored = `cache/releases-1/${box.run(['ls', 'cache/releases-1'])}`;
    box.write(stored, box.read(stored).replace('Jan 2022', 'Feb 2022'));
    await expect(ask()).rejects.toThrow(/has gone back/);
    // A cache may have the date alone.
    rmSync(box.path(stored));
    await expect(ask()).rejects.toThrow(/has gone back/);
    publish(2023, 'Valid-Until: 01 Feb 2023 00:00:00 UTC\n');
    expect(await ask('-oAcquire::Check-Valid-Until=0')).toEqual(['2023-1']);
    publish(2021);
    await expect(ask()).rejects.toThrow(/has gone back/);

    publish(2100);
    expect(await ask('-oAcquire::Check-Date=0')).toEqual(['2100-1']);
    publish(2021);
    expect(await ask()).toEqual(['2021-1']);
  },
);

test('origs are sought in the signed indexes of all the suites that are known', async () => {
  const { box, query } = setUp();
  const web = await serve(box);
  const origs = async (upstream: string, settings = {}) =>
    (await query('sid', settings).origsInAllSuites(upstream))?.map(({ locations }) => locations[0].url);
  writeAptSuite(box);
  writeAptSuite(box, { directory: 'dists/next', version: '2.0-1', fields: '' });
  writeAptSuite(box, { directory: 'dists/old/updates', version: '0.9-1', fields: '' });
  symlinkSync('next', box.path('mirror/dists/alias'));
  box.write('mirror/pool/main/e/ex/ex_3.0.orig.tar.gz', 'in no index');
  expect(await origs('2.0')).toEqual([`file://${box.path('mirror/pool/main/e/ex/ex_2.0.orig.tar.gz')}`]);
  expect(await origs('0.9')).toHaveLength(1);
  expect(await origs('3.0')).toEqual([]);

  const remote = { mirror: `${web.url}/mirror` };
  expect(await origs('2.0', remote)).toBeUndefined();
  box.write('etc/sources.list', `deb ${remote.mirror} next main\ndeb ${remote.mirror} gone main\n`);
  expect(await origs('2.0', remote)).toEqual([`${remote.mirror}/pool/main/e/ex/ex_2.0.orig.tar.gz`]);

  box.write('mirror/dists/next/InRelease', box.read('mirror/dists/next/InRelease').replace('main/', 'other/'));
  expect(await origs('2.0')).toBeUndefined();
});

test("another suite's Release file draws a warning", async () => {
  const { box, mirror } = setUp();
  const warnings: string[] = [];
  for (const suite of ['sid', 'sid/updates', 'stable']) {
    writeAptSuite(box, { directory: `dists/${suite}` });
    const context = queryContext(box, { 'archive-query': 'aptget:', mirror, keyring: 'key.gpg' }, suite);
    await openQuery({ ...context, reporter: { ...context.reporter, warn: (text) => warnings.push(text) } }).versions();
  }
  expect(warnings).toEqual([`the Release file in ${mirror}/dists/stable/ is that of unstable, sid`]);
});

test('an object store may answer "forbidden" for the files that an archive can do without', async () => {
  const { box, query } = setUp();
  const web = await serve(box);
  const versions = () => query('sid', { mirror: `${web.url}/mirror` }).versions();
  const digest = writeAptSuite(box, { signing: 'detached', fields: 'Acquire-By-Hash: yes\n' });
  web.fail('/mirror/dists/sid/InRelease', 403, 403);
  web.fail(`/mirror/dists/sid/main/source/by-hash/SHA256/${digest}`, 403);
  expect(await versions()).toHaveLength(1);
  web.fail('/mirror/dists/sid/Release', 403);
  await expect(versions()).rejects.toThrow(/Release: .* 403/);
});

test('an archive that is unsigned, altered or out of date is refused', async () => {
  const { box, query } = setUp();
  const refused = (fault: RegExp) => expect(query().versions()).rejects.toThrow(fault);
  await refused(/there is no suite sid/);
  writeAptSuite(box, { signing: 'none' });
  await refused(/not signed/);
  writeAptSuite(box, { signing: 'detached' });
  box.write('mirror/dists/sid/main/source/Sources.gz', 'other');
  await refused(/Sources.gz is not the file .*: it does not have the checksum/);
  writeAptSuite(box, { signing: 'detached' });
  expect(await query().versions()).toHaveLength(1);
  box.append('mirror/dists/sid/Release', 'More: x\n');
  await refused(/does not match its content/);

  writeAptSuite(box);
  const signed = box.read('mirror/dists/sid/InRelease');
  box.write('mirror/dists/sid/InRelease', signed.replace('unstable', 'stable'));
  await refused(/does not match its content/);
  box.write('mirror/dists/sid/InRelease', `Codename: x\n\n${signed}`);
  await refused(/text before/);
  writeAptSuite(box, { index: 'contrib/source/Sources.gz' });
  await refused(/lists no Sources index .* for main/);
  expect(await query('sid', { 'aptget-components': 'main contrib' }).versions()).toHaveLength(1);
  writeAptSuite(box, { fields: 'Date: Fri, 01 Jan 2100 00:00:00 UTC\n' });
  await refused(/not valid until/);
  writeAptSuite(box, { fields: 'Valid-Until: Sat, 01 Jan 2000 00:00:00 UTC\n' });
  await refused(/expired on/);

  const context = queryContext(box, {
    'archive-query': 'aptget:',
    mirror: `file:${box.path('mirror')}`,
    keyring: 'key.gpg',
  });
  const commands = new Map([['apt-get', ['apt-get', '--yes', '-o', 'Acquire::Check-Valid-Until=false']]]);
  expect(await openQuery({ ...context, programs: context.programs.with({ commands }) }).versions()).toHaveLength(1);
});

test('an index is fetched by hash, and only when it has changed', async () => {
  const { box, query } = setUp();
  const web = await serve(box);
  const ask = () => query('sid', { mirror: `${web.url}/mirror/` });
  for (const version of ['1.0-1', '1.0-2']) {
    const digest = writeAptSuite(box, { version, fields: 'Acquire-By-Hash: yes\n' });
    const hashed = `mirror/dists/sid/main/source/by-hash/SHA256/${digest}`;
    renameSync(box.path('mirror/dists/sid/main/source/Sources.gz'), box.write(hashed, ''));
    expect(await ask().versions()).toMatchObject([{ version }]);
    expect(await ask().versions()).toMatchObject([{ version }]);
    expect(web.requests()).toEqual([
      'GET /mirror/dists/sid/InRelease',
      `GET /${hashed}`,
      'GET /mirror/dists/sid/InRelease',
    ]);
  }
  expect(box.run(['ls', 'cache/sources-1']).split('\n')).toHaveLength(1);
  expect(await ask().checksumsOfFile('ex_1.0.orig.tar.gz')).toHaveLength(1);
  expect(await ask().checksumsOfFile('ex_2.0.orig.tar.gz')).toEqual([]);
});

test('suites are named by their codename, unless on a bare mirror that would lead elsewhere', async () => {
  const { box, query } = setUp();
  writeAptSuite(box);
  symlinkSync('sid', box.path('mirror/dists/unstable'));
  writeAptSuite(box, { directory: 'dists/sid-updates', fields: 'Suite: sid-updates\nCodename: sid\n' });
  writeAptSuite(box, { directory: 'dists/stable', fields: 'Suite: stable\nCodename: elsewhere\n' });
  writeAptSuite(box, { directory: 'dists/old/updates', fields: 'Codename: old\n' });
  writeAptSuite(box, { directory: '.', index: 'Sources.gz', fields: '' });
  const names = {
    unstable: 'sid',
    'sid-updates': 'sid-updates',
    stable: 'stable',
    'old/updates': 'old-updates',
    './': 'flat',
  };
  for (const [typed, canonical] of Object.entries(names)) {
    const bare = query(typed, {}, 'apt-mirror');
    expect([await bare.canonicalSuite(), (await bare.versions()).length]).toEqual([canonical, 1]);
  }
  expect(await query('sid-updates').canonicalSuite()).toBe('sid-updates');
  expect(await query('sid-updates', { 'git-url': '/git' }).canonicalSuite()).toBe('sid');
  const maps = { 'aptget-suite-map': 's#-security#/updates#', 'aptget-suite-rmap': 's#$#-security#' };
  expect(await query('old-security', maps).canonicalSuite()).toBe('old-security');
});

test("the mirror apt is the machine's own sources, with their Signed-By and apt's proxy", async () => {
  const { box, armoured, fingerprint, mirror, untrusting } = setUp();
  const web = await serve(box);
  const versions = (suite = 'sid') => untrusting(suite, { mirror: 'apt' }, 'apt-mirror').versions();
  writeAptSuite(box);
  box.write(
    'etc/sources.list',
    `# deb ${mirror} other main\ndeb [arch=amd64 signed-by=${box.path('key.gpg')}] ${mirror} sid main\n`,
  );
  expect(await versions()).toHaveLength(1);
  await expect(versions('other')).rejects.toThrow(/no apt source for the suite other; it has sid/);
  await expect(versions('unstable')).rejects.toThrow(/no apt source/);
  box.write(
    `lists/${box.path('mirror/dists/sid/InRelease').replaceAll('_', '%5f').replaceAll('/', '_')}`,
    'Suite: unstable\n',
  );
  expect(await versions('unstable')).toHaveLength(1);

  cpSync(box.path('key.gpg'), box.path('etc/trusted.gpg'));
  box.write('etc/sources.list', `deb [signed-by=${'0'.repeat(40)}] ${mirror} sid main\n`);
  await expect(versions()).rejects.toThrow(/not the one that Signed-By names/);
  box.write('etc/sources.list', `deb [signed-by=${fingerprint}] ${mirror} sid main\n`);
  expect(await versions()).toHaveLength(1);
  rmSync(box.path('etc/trusted.gpg'));

  // Nothing listens on port 9, so only the proxy leads to this archive. The vendor's beside it has no sources.
  const inline = armoured.replace(/^$/gm, '.').replace(/^/gm, ' ');
  const stanza = (url: string) => `Types: deb\nURIs: ${url}\nSuites: sid\nComponents: main\nSigned-By:\n${inline}\n\n`;
  writeAptSuite(box, { directory: 'vendor/dists/sid', index: 'main/binary-all/Packages.gz' });
  box.write('etc/sources.list', '');
  box.write('etc/sources.list.d/a.sources', stanza(`${mirror}/vendor`) + stanza('http://127.0.0.1:9/mirror'));
  box.append('home/apt.conf', `Acquire::http::Proxy::127.0.0.1 "${web.url}";\n`);
  box.env.no_proxy = '';
  expect(await versions()).toMatchObject([{ dscUrl: 'http://127.0.0.1:9/mirror/pool/main/e/ex/ex_1.0-1.dsc' }]);
  expect(web.requests()[0]).toBe('GET http://127.0.0.1:9/mirror/dists/sid/InRelease');
});
