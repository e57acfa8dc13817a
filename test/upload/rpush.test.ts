// The signing host against a build host whose messages are wrong, or are not what the user asked for.
import { Readable } from 'node:stream';
import { expect, test } from 'vitest';
import { Channel } from '../../src/upload/rpush/channel.ts';
import { chooseProtocolVersion } from '../../src/upload/rpush/responder.ts';
import { script } from '../support/pushing.ts';
import { sandbox } from '../support/sandbox.ts';
import { DATE, MAINTAINER } from '../support/source-package.ts';

const file = (kind: string, text: string) => `file ${kind}\ndata-block ${Buffer.byteLength(text)}\n${text}data-end\n`;
const row = (name: string) => ` ${'0'.repeat(32)} 1 ${name}\n`;

const PARTS = {
  greeting: 'dgit-remote-push-source-ready 7\n',
  changelog: `Source: ex\nVersion: 1.0\nDistribution: sid\nMaintainer: ${MAINTAINER}\nDate: ${DATE}\n`,
  dsc: `Format: 3.0 (native)\nSource: ex\nVersion: 1.0\nFiles:\n${row('ex_1.0.tar.xz')}`,
  changes: `Source: ex\nVersion: 1.0\nDistribution: sid\nArchitecture: source\nFiles:\n${row('misc optional ex_1.0.dsc')}${row('misc optional ex_1.0.tar.xz')}`,
  params: `param head ${'a'.repeat(40)}\nparam csuite sid\nparam isuite sid\nparam splitbrain 0\n`,
  wants: 'want signed-tag\nwant signed-dsc-changes\ncomplete\n',
};

function converse(changed: Partial<typeof PARTS>, ...options: string[]) {
  const box = sandbox();
  const { greeting, changelog, dsc, changes, params, wants } = { ...PARTS, ...changed };
  const files = file('parsed-changelog', changelog) + file('dsc', dsc) + file('changes', changes);
  box.write('said', greeting + files + params + wants);
  const ssh = script(box, 'ssh', 'echo "$@" >command; cat said; exec cat >heard');
  const url = '-cdgit-distro.test.git-url=file:///git';
  const result = box.attemptDgit('.', `--ssh=${ssh}`, url, '--no-sign', 'rpush-source', '[::1]:my tree', ...options);
  return { ...result, heard: box.read('heard'), command: box.read('command') };
}

test('a good request is answered, with nothing but the first paragraph of each file', () => {
  const { status, heard, command } = converse({ changes: `${PARTS.changes}\nSource: other\n` }, '-pex', 'sid');
  expect(status).toBe(0);
  expect(command).toMatch(/^::1 dgit .* remote-push-source-build-host 2 'my tree' 7,6,5,4 -pex sid\n$/);
  expect(heard).toContain('[dgit distro=test no-split]\n');
  expect(heard).toContain(`Dgit: ${'a'.repeat(40)} test archive/test/1.0 file:///git/ex.git\n`);
  expect(heard).not.toContain('other');
});

test("an option's value that equals an operand stays in its place", () => {
  const { command } = converse({}, 'sid', '-DN', '--expect-suite', 'sid');
  expect(command).toMatch(/ 7,6,5,4 -DN --expect-suite sid sid\n$/);
});

const buildinfo = (name: string) => ({
  changes: PARTS.changes + row('misc optional ex_1.0_source.buildinfo'),
  params: `${PARTS.params}param buildinfo-filename ${name}\n${file('buildinfo', 'Source: ex\nVersion: 1.0\nChanges: x\n')}`,
});

test.each<[string, Partial<typeof PARTS>, ...string[]]>([
  ['expected a greeting', { greeting: 'Welcome!\n' }],
  ['--package specified other', {}, '-pother'],
  ['does not match the changelog', { changes: PARTS.changes.replace('sid', 'stable') }],
  ['not source-only', { changes: PARTS.changes + row('misc optional ex_1.0_all.deb') }],
  ['not one line of text', { changelog: PARTS.changelog.replace('Tester', 'Tester\n more') }],
  ['csuite is missing or invalid', { params: `${PARTS.params}param csuite sid) [dgit\n` }],
  ['sent twice', { params: PARTS.params + file('dsc', PARTS.dsc) }],
  ['disagree on split view', {}, '--split-view'],
  ['did not ask for', { params: `${PARTS.params}previously tags/v1=${'b'.repeat(40)}\n` }],
  ['not those that the .changes lists', buildinfo('../ex_1.0_source.buildinfo')],
  ['belongs in a .changes', buildinfo('ex_1.0_source.buildinfo')],
])('nothing is signed: %s', (phrase, changed, ...options) => {
  const { status, stderr, heard } = converse(changed, ...options);
  expect(stderr).toContain(phrase);
  expect([status, heard]).toEqual([255, '']);
});

const speaking = (protocol: number, params: string) => ({
  greeting: `dgit-remote-push-source-ready ${protocol}\n`,
  params: PARTS.params.replace('param splitbrain 0\n', params),
});

test.each([
  [4, 'param tagformat new\n', 2],
  [4, '', 0],
  [5, '', 2],
  [6, '', 0],
  [6, 'param splitbrain 0\nparam dep14tag 0\n', 2],
  [7, 'param splitbrain 0\nparam dep14tag 0\n', 1],
])('under protocol %i, with %j, %i tags are signed', (protocol, params, count) => {
  const { status, heard } = converse(speaking(protocol, params));
  expect([status, heard.split('\ntype commit\n').length - 1]).toEqual([count > 0 ? 0 : 255, count]);
});

test('one connection gets one set of signatures', () => {
  const { stderr, heard } = converse({ wants: 'want signed-tag\nwant signed-tag\n' });
  expect(stderr).toContain('unexpected "want signed-tag"');
  expect(heard.match(/files-end/g)).toHaveLength(1);
});

test('files of several blocks arrive whole, however the stream is cut', async () => {
  const files = [Buffer.alloc(150_000, 'data-end\n\xff', 'latin1'), Buffer.alloc(0)];
  const sent: Buffer[] = [];
  new Channel(Readable.from([]), (data) => sent.push(data)).sendFiles(files);
  const pieces = sent.flatMap((data) => [data.subarray(0, 5), data.subarray(5)]);
  const received = await new Channel(Readable.from(pieces), () => {}).readFiles();
  expect(received.map((content, index) => content.equals(files[index]))).toEqual([true, true]);
  await expect(new Channel(Readable.from(pieces.slice(0, 3)), () => {}).readFiles()).rejects.toThrow('ended');
});

test('the highest common protocol version is chosen', () => {
  expect(chooseProtocolVersion('8,6,5')).toBe(6);
  expect(() => chooseProtocolVersion('3,2')).toThrow('the signing host 3,2');
});

test.each([
  ['4096 bytes', 'x'.repeat(5000)],
  ['65536 blocks', 'data-block 0\n'.repeat(65_537)],
  ['64 files', 'data-end\n'.repeat(65)],
  ['16777216 bytes', `data-block 900000\n${'x'.repeat(900_000)}`.repeat(19)],
])('a reply is refused over the limit of %s', async (limit, reply) => {
  const channel = new Channel(Readable.from([Buffer.from(reply)]), () => {});
  await expect(channel.readFiles()).rejects.toThrow(`is over the limit of ${limit}`);
});
