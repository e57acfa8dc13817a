// What `rebuild watch` takes from a directory, with real signatures.
import { createHash } from 'node:crypto';
import { chmodSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Incoming } from '../../../src/qa/rebuild/incoming.ts';
import { withStore } from '../../../src/qa/rebuild/store.ts';
import { silentReporter } from '../../../src/system/reporter.ts';
import { sandbox } from '../../support/sandbox.ts';
import { SourcePackage } from '../../support/source-package.ts';
import { makeKey } from '../../support/test-distro.ts';

test('a good signature is not enough, and a verified copy outlives a change to the original', async () => {
  const box = sandbox();
  makeKey(box);
  box.run(['gpg', '--batch', '--output', 'team.gpg', '--export']);
  for (const source of ['aa', 'bb']) new SourcePackage({ source }).write(box, 'in');
  const sign = (name: string, fields: string, ...files: string[]) => {
    const lines = files.map((file) => {
      const content = readFileSync(box.path('in', file));
      return ` ${createHash('sha256').update(content).digest('hex')} ${content.length} ${file}\n`;
    });
    const input = `Source: aa\nVersion: 1.0-1\n${fields}Checksums-Sha256:\n${lines.join('')}`;
    box.write(`in/${name}.changes`, `${box.run(['gpg', '--batch', '--clearsign'], { input })}\n`);
  };
  sign('buildinfo', '', 'aa_1.0-1.dsc');
  sign('good', 'Distribution: sid\n', 'aa_1.0-1.dsc');
  sign('other', 'Distribution: sid\n', 'bb_1.0-1.dsc');
  sign('two', 'Distribution: sid\n', 'aa_1.0-1.dsc', 'bb_1.0-1.dsc');
  chmodSync(box.path('in/aa_1.0.orig.tar.gz'), 0o4500);

  const warnings: string[] = [];
  const [programs, reporter] = [box.programs(), { ...silentReporter, warn: (text: string) => warnings.push(text) }];
  await withStore(programs, box.path('out'), {}, async (store) => {
    const places = { directory: box.path('in'), keyrings: [box.path('team.gpg')] };
    const incoming = new Incoming({ ...places, store, programs, reporter, isWanted: () => true, async findOrig() {} });
    const arrivals = await incoming.arrivals();
    expect(arrivals).toMatchObject([{ upload: 'good.changes', distribution: 'sid' }]);
    expect(warnings).toEqual([
      expect.stringMatching(/buildinfo.*Distribution/),
      expect.stringContaining('it is for aa 1.0-1, but bb_1.0-1.dsc is bb 1.0-1'),
      expect.stringContaining('it lists two source packages'),
    ]);
    const copies = store.uploadDirectory(arrivals[0]);
    expect(readdirSync(copies)).toHaveLength(4);
    expect(statSync(`${copies}/aa_1.0.orig.tar.gz`).mode & 0o7777).toBe(0o644);

    const signed = box.read('in/aa_1.0-1.dsc');
    box.write('in/aa_1.0-1.dsc', signed.replace('Tester', 'Toster'));
    await incoming.arrivals();
    expect(box.read(`${copies}/aa_1.0-1.dsc`)).toBe(signed);
  });
});
