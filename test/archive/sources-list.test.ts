import { expect, test } from 'vitest';
import { readAptConfig } from '../../src/archive/apt/apt-config.ts';
import { readMachineSources, releaseDirectory } from '../../src/archive/apt/sources-list.ts';
import { sandbox } from '../support/sandbox.ts';

async function setUp(name: string, text: string) {
  const box = sandbox();
  for (const key of ['Etc', 'State::lists', 'Cache']) box.append('home/apt.conf', `Dir::${key} "${box.root}";\n`);
  box.append('home/apt.conf', 'APT::Architecture "riscv64";\n');
  box.write(`sources.list.d/${name}`, text);
  const config = await readAptConfig(box.programs());
  return { read: () => readMachineSources(config), apt: box.attempt(['apt-get', 'update', '--print-uris']) };
}

const ONE_LINE = `
deb-src [signed-by="/k.gpg" arch=amd64] file:/quoted sid main
deb-src [ "signed-by=/a]b" ] "file:/with blank" "sid" "main" con"trib"
deb-src file:/encoded%20blank s%69d ma%69n # comment
deb-src [x=a#b check-valid-until="no"] file:/hash sid main#comment
deb-src [] file:/$(ARCH)/ sid-$(ARCH) main
deb-src [arch=i386] file:/flat d/$(ARCH)/
\t deb-src\thttp://[::1]:9/m  sid main\r
deb-src file:/twice sid main
deb-src [signed-by=/%6b.gpg] file:/twice/ sid contrib
# deb-src file:/off sid main
`;
const DEB822 = `Types: deb-src
URIs: file:/$(ARCH) file:/encoded%20blank
# A comment
Suites: sid-$(ARCH)
Components: main
 contrib

Types: deb-src
URIs: file:/flat
Suites: d/$(ARCH)/
Architectures: i386

Enabled: no
Types: deb-src
URIs: file:/off
Suites: ./
`;

test.each([
  ['a.list', ONE_LINE, 10],
  ['a.sources', DEB822, 5],
])('%s leads to the indexes that apt would get', async (name, text, count) => {
  const { read, apt } = await setUp(name, text);
  const ours = read().flatMap((source) =>
    (source.suite.endsWith('/') ? [''] : source.components.map((component) => `${component}/source/`)).map((path) =>
      decodeURIComponent(releaseDirectory(source) + path),
    ),
  );
  const apts = Array.from(apt.stdout.matchAll(/^'(.*\/)Sources\.\w+'/gm), ([, url]) => decodeURIComponent(url));
  expect(ours.sort()).toEqual(apts.sort());
  expect(ours).toHaveLength(count);
});

test("options lose their quotes, and hold for all of a suite's entries", async () => {
  const { read } = await setUp('a.list', ONE_LINE);
  expect(Object.fromEntries(read().map(({ url, options }) => [url, options]))).toMatchObject({
    'file:/quoted': { 'signed-by': '/k.gpg' },
    'file:/with%20blank': { 'signed-by': '/a]b' },
    'file:/hash': { 'check-valid-until': 'no' },
    'file:/twice': { 'signed-by': '/k.gpg' },
  });
});

test.each([
  'deb [arch=amd64]file:/m sid main',
  'deb [signed-by=/k.gpg file:/m sid main',
  'deb [arch=] file:/m sid main',
  'deb[arch=amd64] file:/m sid main',
  'deb file:/m "sid main',
  'deb "file:/m#x" sid main',
  'deb file:/m sid',
  'deb file:/m ./ main',
])('a line that apt refuses is an error: %s', async (line) => {
  const { read, apt } = await setUp('a.list', `# A comment\n${line}\n`);
  expect(apt.status).toBe(100);
  expect(read).toThrow(/cannot read line 2 of .*a\.list/);
});
