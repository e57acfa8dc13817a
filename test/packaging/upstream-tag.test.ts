import { expect, test } from 'vitest';
import type { Version } from '../../src/debian/version.ts';
import { readCommitTree } from '../../src/git/commit.ts';
import { commitId } from '../../src/git/object.ts';
import { GbpConf } from '../../src/packaging/gbp-conf.ts';
import { newUpstreamTagName } from '../../src/packaging/upstream-tag.ts';
import { findUpstreamCommit } from '../../src/packaging/view/baredebian.ts';
import { sandbox } from '../support/sandbox.ts';

const section = (name: string, prefix: string) => `[${name}]\nupstream-tag = ${prefix}-%(version)s\n`;
const EXPORT = section('export-orig', 'e');

async function chosen(configuration: string, tags: string, version = '1.0-1') {
  const box = sandbox();
  const commit = commitId(box.commit(box.init('ex'), 'Packaging', { 'debian/gbp.conf': configuration }));
  for (const tag of tags.split(' ')) box.git('ex', 'tag', tag);
  const repository = await box.repository('ex');
  const packaging = await readCommitTree(repository.objects, commit);
  return (await findUpstreamCommit(repository, packaging, version as Version, undefined)).name;
}

test.each([
  ['', 'upstream/1.0 v1.0', 'upstream/1.0'],
  [EXPORT, 'upstream/1.0 v1.0', 'v1.0'],
  [EXPORT + section('buildpackage', 'b'), 'b-1.0 e-1.0', 'e-1.0'],
  [`${section('DEFAULT', 'e')}[export-orig]\n`, 'upstream/1.0 e-1.0', 'e-1.0'],
])('with gbp.conf %j and the tags %s, the upstream tag is %s, as for dgit 17', async (configuration, tags, tag) => {
  expect(await chosen(configuration, tags)).toBe(tag);
});

test.each([
  [EXPORT, 'upstream/1.0', 'upstream/1.0'],
  [section('DEFAULT', 'e'), 'upstream/1.0 e-1.0', 'e-1.0'],
  [section('buildpackage', 'b'), 'upstream/1.0 b-1.0', 'b-1.0'],
])('with gbp.conf %j and the tags %s, it is %s, which dgit 17 overlooks', async (configuration, tags, tag) => {
  expect(await chosen(configuration, tags)).toBe(tag);
});

test('the tag may have the epoch or not', async () => {
  expect(await chosen('', 'v1%1.0 upstream/1.0', '1:1.0-1')).toBe('v1%1.0');
  expect(await chosen('', 'v1.0', '1:1.0-1')).toBe('v1.0');
});

test('two tags of equal standing are refused, and so is none', async () => {
  await expect(chosen('', '1.0 v1.0')).rejects.toThrow('several tags could be the upstream source: 1.0, v1.0');
  await expect(chosen(EXPORT, 'v2.0')).rejects.toThrow('looked for e-1.0, 1.0, v1.0, upstream/1.0');
});

test.each([
  ['[DEFAULT]\nupstream-tag = v%(version)s\n', 'v1.0_rc1'],
  ['[DEFAULT]\nupstream-tag=a\n[import-orig]\nupstream-tag: "R_%(version%.%_)s"\n', 'R_1_0_rc1'],
  ['[buildpackage]\nupstream-tag = %(version%~%-)s\n', '1.0-rc1'],
  ['[DEFAULT]\nupstream-tag = x-%(hversion)s\n', 'x-1-0_rc1'],
  ['[DEFAULT]\n# upstream-tag = v%(version)s\n', 'upstream/1.0_rc1'],
])('with gbp.conf %j, a new release is tagged %s', (configuration, tag) => {
  expect(newUpstreamTagName(new GbpConf([configuration]), '1:1.0~rc1-1' as Version)).toBe(tag);
});
