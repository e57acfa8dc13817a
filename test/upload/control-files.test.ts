import { createHash } from 'node:crypto';
import { expect, test } from 'vitest';
import { silentReporter } from '../../src/system/reporter.ts';
import { completeControlFiles, fieldsOf, filesListedIn } from '../../src/upload/control-files.ts';
import { adjustOrigs } from '../../src/upload/origs.ts';
import { parseTaints } from '../../src/upload/taints.ts';

const hash = (algorithm: string, data: string | Buffer) => createHash(algorithm).update(data).digest('hex');

/** Each listed file's content is its name. */
function controlFile(name: string, listed: string[], section = '') {
  const rows = (algorithm: string, extra: string) =>
    listed.map((each) => ` ${hash(algorithm, each)} ${each.length} ${extra}${each}\n`).join('');
  return {
    name,
    content: Buffer.from(`Source: ex\nChecksums-Sha256:\n${rows('sha256', '')}Files:\n${rows('md5', section)}`),
  };
}

const [MAIN, SIGNATURE, DOCS] = ['ex_1.orig.tar.gz', 'ex_1.orig.tar.gz.asc', 'ex_1.orig-docs.tar.xz'];
const FILES = {
  dsc: controlFile('ex_1-1.dsc', [MAIN, SIGNATURE, DOCS, 'ex_1-1.debian.tar.xz']),
  buildinfos: [],
  changes: controlFile('ex_1-1_source.changes', ['ex_1-1.dsc', MAIN, 'ex_1-1.debian.tar.xz'], 'misc optional '),
};

test('the .changes comes to list just the origs and signatures that the archive lacks', async () => {
  const archive = async (name: string) => (name === MAIN ? ['0'.repeat(64), hash('sha256', MAIN)] : []);
  const { changes } = await adjustOrigs(FILES, archive, silentReporter);
  const names = ['ex_1-1.dsc', 'ex_1-1.debian.tar.xz', SIGNATURE, DOCS];
  expect(changes.content.toString()).toBe(controlFile('', names, 'misc optional ').content.toString());
});

test('an orig that the archive has with other content is refused', async () => {
  await expect(adjustOrigs(FILES, async () => ['0'.repeat(64)], silentReporter)).rejects.toThrow(`a different ${MAIN}`);
});

test('if the archive cannot tell, the .changes stays as it is, with a warning', async () => {
  const warnings: string[] = [];
  const reporter = { ...silentReporter, warn: (text: string) => void warnings.push(text) };
  expect(await adjustOrigs(FILES, async () => undefined, reporter)).toBe(FILES);
  expect(warnings).toHaveLength(1);
});

test('a Dgit field left by a damp run is replaced, and the .changes follows the .dsc', async () => {
  const none = { dsc: [], changes: [] };
  const { dsc, changes } = await completeControlFiles(await completeControlFiles(FILES, 'old', none), 'new', none);
  expect(fieldsOf(dsc).get('Dgit')).toBe('new');
  expect(filesListedIn(changes)[0]).toEqual({
    name: dsc.name,
    size: dsc.content.length,
    checksums: { md5: hash('md5', dsc.content), sha256: hash('sha256', dsc.content) },
  });
});

test.each(['source=other', 'DGIT=other'])('adding %s cannot override a field', (addition) => {
  expect(() => completeControlFiles(FILES, 'x', { dsc: [addition], changes: [] })).toThrow('has it already');
});

test.each(['<html>', '{}', '[{"gitobjid": "--all"}]'])(
  'the taint list %s is an error, and not an empty list',
  (answer) => {
    expect(() => parseTaints(answer)).toThrow('cannot be read');
  },
);
