// What `rebuild promote` chooses, and what then reaches a real archive.
import { cpSync, readdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect, test } from 'vitest';
import { openLocalArchive } from '../../../src/local-archive/layout.ts';
import type { Candidate } from '../../../src/qa/rebuild/job.ts';
import {
  choose,
  defaultSuiteFor,
  objectionToOtherSuites,
  objectionToWithdrawn,
  promote,
  verifyPromotion,
} from '../../../src/qa/rebuild/promotion.ts';
import { jobDirectoryName, type JobRecord, uploadDirectoryIn } from '../../../src/qa/rebuild/records.ts';
import { type CheckName, nothingToCheck, skipped, type Verdict } from '../../../src/qa/results.ts';
import { silentReporter } from '../../../src/system/reporter.ts';
import { LocalArchive } from '../../support/local-archive.ts';
import { candidate } from '../../support/rebuilding.ts';
import { sandbox } from '../../support/sandbox.ts';
import { SourcePackage } from '../../support/source-package.ts';

const PASSED: Verdict = { status: 'passed', findings: [] };

function record(from: Candidate, verdicts = [PASSED], check: CheckName = 'lintian', builtChanges?: string): JobRecord {
  return {
    job: { ...from, id: `${from.digest}-1`, estimatedSeconds: 1, queuedAt: 0 },
    outcome: { worker: '', results: verdicts.map((verdict) => ({ check, seconds: 1, ...verdict })), builtChanges },
    finishedAt: '',
  };
}

test('it takes the highest version whose every upload passed, and nothing that went unchecked or is unreleased', () => {
  const all = [
    record(candidate('aa', 1, '10'), [PASSED, nothingToCheck('no tests')]),
    record(candidate('aa', 1, '9')),
    record(candidate('aa', 1, '11')),
    record(candidate('bb'), [PASSED, skipped('not installed')]),
    record(candidate('cc'), [nothingToCheck('no tests')]),
    record({ ...candidate('dd'), distribution: 'UNRELEASED' }),
    record({ ...candidate('aa', 1, '11'), upload: 'arm.changes' }, [{ status: 'failed', findings: [] }]),
  ];
  const { chosen, heldBack } = choose(all, all.slice(0, -1));
  expect(chosen).toEqual([all[0]]);
  expect(heldBack.map(({ job, reason }) => `${job.package}: ${reason}`)).toEqual([
    'aa: arm.changes did not pass',
    'bb: lintian passed, lintian skipped',
    'cc: lintian skipped',
    'dd: it is UNRELEASED',
  ]);
});

test('it does not guess the suite, and publishes only the files that were checked', async () => {
  const box = sandbox();
  const local = new LocalArchive(box, 'archive', '--suite=local', '--suite=next');
  const archive = openLocalArchive(local.directory);
  expect(defaultSuiteFor(archive, 'next')).toBe('next');
  expect(() => defaultSuiteFor(archive, 'sid')).toThrow('the run was for sid');
  const uploads = ['next', 'sid', 'local'].map((name) => record({ ...candidate(name), distribution: name }));
  expect(choose(uploads, uploads, objectionToOtherSuites(archive, 'next')).chosen).toEqual(uploads.slice(0, 2));

  // An upload with a binary of its own, and then the rebuilt one, which differs.
  const dsc = new SourcePackage({ source: 'aa' }).write(box, 'work');
  box.run(['dpkg-source', '-x', dsc, 'work/tree']);
  const build = (how: string, SOURCE_DATE_EPOCH: string, target: string) => {
    box.run(['dpkg-buildpackage', how, '-d', '-uc', '-us'], { cwd: 'work/tree', env: { SOURCE_DATE_EPOCH } });
    cpSync(box.path('work'), target, { recursive: true });
    return box.run(['sha256sum'], { input: box.read('work/aa_1.0-1_all.deb') });
  };
  const [directory, changes] = [box.path('out'), 'aa_1.0-1_all.changes'];
  const uploaded = build('-g', '1000000000', uploadDirectoryIn(directory, candidate('aa')));
  const names = readdirSync(box.path('work')).filter((name) => name !== 'tree');
  const files = names.map((name) => ({ name, size: 0, checksums: {} }));
  const upload = { ...candidate('aa'), origin: undefined, upload: changes, files };
  const rebuilt = record(upload, [PASSED], 'build', changes);
  const builtDirectory = `${directory}/built/${jobDirectoryName(rebuilt.job)}`;
  const checked = build('-A', '1100000000', builtDirectory);
  expect(checked).not.toBe(uploaded);

  const promotion = {
    directory,
    archive,
    suite: 'local',
    programs: box.programs(),
    reporter: silentReporter,
    async download() {},
  };
  await expect(promote(promotion, record(upload, [PASSED], 'build'))).rejects.toThrow('were not kept');
  const text = box.read(`${builtDirectory}/${changes}`);
  box.write(`${builtDirectory}/other.changes`, text.replace('Source: aa', 'Source: bb'));
  const astray = record(upload, [PASSED], 'build', 'other.changes');
  await expect(verifyPromotion(promotion, astray)).rejects.toThrow('is bb 1.0-1, not aa 1.0-1');
  await verifyPromotion(promotion, rebuilt);
  expect(local.list()).toEqual([]);

  // The source does not go in without its binary, which reprepro refuses here.
  const refusing = box.write(
    'refusing/reprepro',
    '#!/bin/sh\ncase $* in *includedeb*) exit 1;; esac\nexec /usr/bin/reprepro "$@"\n',
    0o755,
  );
  const programs = promotion.programs.with({ env: { ...box.env, PATH: `${dirname(refusing)}:${box.env.PATH}` } });
  await expect(promote({ ...promotion, programs }, rebuilt)).rejects.toThrow('is as it was');
  expect(local.list()).toEqual([]);

  await promote(promotion, rebuilt);
  expect(local.list()).toEqual([expect.stringMatching(/^aa 1.0-1 (?!source)/), 'aa 1.0-1 source']);
  expect(box.run(['sha256sum'], { input: box.read('archive/mirror/pool/main/a/aa/aa_1.0-1_all.deb') })).toBe(checked);

  // Whether it was removed by us or by hand, only a higher version comes in again.
  await promote({ ...promotion, suite: 'next' }, rebuilt);
  box.dgit('.', 'archive', 'remove', 'archive', 'aa', '--suite=local');
  box.run(['reprepro', '-b', 'archive', 'removesrc', 'next', 'aa']);
  for (const suite of ['local', 'next']) {
    const objection = objectionToWithdrawn(archive, suite, new Map());
    expect(['0.9-1', '1.0-1', '1.0-2'].map((version) => objection(record(candidate('aa', 1, version)).job))).toEqual([
      expect.stringContaining(`1.0-1 was removed from ${suite}`),
      expect.stringContaining(`1.0-1 was removed from ${suite}`),
      undefined,
    ]);
  }
  // Once the suite has the package again, as after a rollback, a fix may be lower than what was withdrawn.
  const held = new Map([['aa', { source: { version: '0.8-1' } }]]);
  const isHeldBack = (version: string) =>
    objectionToWithdrawn(archive, 'local', held)(record(candidate('aa', 1, version)).job);
  expect([isHeldBack('0.9-1'), isHeldBack('1.0-1')]).toEqual([undefined, expect.stringContaining('was removed')]);

  // With no build, the checks saw the upload's own binary.
  const other = new LocalArchive(box, 'other', '--distro=other', '--suite=local');
  await promote({ ...promotion, archive: openLocalArchive(other.directory) }, record(upload));
  expect(box.run(['sha256sum'], { input: box.read('other/mirror/pool/main/a/aa/aa_1.0-1_all.deb') })).toBe(uploaded);
});
