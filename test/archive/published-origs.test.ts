import { rmSync } from 'node:fs';
import { basename } from 'node:path';
import { expect, test } from 'vitest';
import { openQuery } from '../../src/archive/open-query.ts';
import { chooseOrigs, findPublishedOrigs } from '../../src/archive/published-origs.ts';
import { curlDownloader } from '../../src/archive/curl.ts';
import { queryContext, sha256 } from '../support/plain-archive.ts';
import { sandbox } from '../support/sandbox.ts';
import { SourcePackage } from '../support/source-package.ts';

/** Each is the end of a name, and after a colon what sets its content apart. */
function choose(...files: string[]) {
  const downloader = curlDownloader(queryContext(sandbox(), {}));
  const candidates = files.map((file, index) => ({
    name: `ex_1.0.orig${file.split(':')[0]}`,
    checksums: { sha256: sha256(file) },
    locations: [{ url: `file:///${index}`, downloader }],
  }));
  return chooseOrigs(candidates).map(({ name, locations }) => `${name.slice(11)} ${locations.length}`);
}

test('a set has one tarball for each component, each with its own signature', () => {
  expect(choose('-b.tar.xz', '.tar.gz.sig', '-a.tar.gz', '.tar.gz', '.tar.xz.asc')).toEqual([
    '.tar.gz 1',
    '.tar.gz.sig 1',
    '-a.tar.gz 1',
    '-b.tar.xz 1',
  ]);
  expect(choose('.tar.gz', '.tar.gz')).toEqual(['.tar.gz 2']);
  expect(choose('.tar.gz.asc')).toEqual([]);
});

test.each([
  ['.tar.gz', '.tar.gz:other'],
  ['.tar.gz', '.tar.xz'],
  ['.tar.gz', '-a.tar.gz', '-a.tar.xz'],
  ['.tar.gz', '.tar.gz.asc', '.tar.gz.sig'],
])('rivals are refused: %s %s', (...files) => {
  expect(() => choose(...files)).toThrow(expect.objectContaining({ kind: 'ambiguous' }));
});

test('madison is asked about all suites, and a .dsc that the mirror lacks does not mean that there is no orig', async () => {
  const box = sandbox();
  const dsc = new SourcePackage({ version: '2.0-1' }).write(box, 'mirror/pool/contrib/e/ex');
  const elsewhere = 'case "$*" in *-ssid*) ;; *) echo "ex | 2.0-1 | experimental/contrib | source";; esac';
  box.write('bin/rmadison', `#!/bin/sh\necho 'ex | 1.0-1 | sid | source'\n${elsewhere}\n`, 0o755);
  box.env.PATH = `${box.path('bin')}:${box.env.PATH}`;
  const context = queryContext(box, { 'archive-query': 'madison:', mirror: `file://${box.path('mirror')}` });
  const find = async (upstream: string) =>
    (await findPublishedOrigs(context, openQuery(context), 'ex', upstream)).files.map(({ locations }) =>
      basename(locations[0].url),
    );
  expect([await find('2.0'), await find('3.0')]).toEqual([['ex_2.0.orig.tar.gz'], []]);
  rmSync(dsc);
  await expect(find('2.0')).rejects.toThrow(/archive skew/);
});

test('a pool is searched only if it is a directory', async () => {
  const box = sandbox();
  for (const name of ['ex_2.0.orig.tar.gz', 'ex_2.0.1.orig.tar.gz']) box.write(`mirror/pool/main/e/ex/${name}`, name);
  const find = (mirror: string) => {
    const context = queryContext(box, { 'archive-query': `dummycat:${box.root}`, mirror });
    return findPublishedOrigs(context, openQuery(context), 'ex', '2.0');
  };
  expect(await find(`file://${box.path('mirror')}`)).toMatchObject({
    files: [{ name: 'ex_2.0.orig.tar.gz', checksums: { sha256: sha256('ex_2.0.orig.tar.gz') } }],
  });
  expect(await find('http://127.0.0.1:9')).toEqual({ files: [], isUncertain: true });
});
