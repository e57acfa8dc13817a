// The logs are from scripts/check-chroots, less some lines that only list packages and copies.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { formatFirehose } from '../../src/qa/formats/firehose.ts';
import { formatSarif } from '../../src/qa/formats/sarif.ts';
import { formatSummary } from '../../src/qa/formats/summary.ts';
import { judgeAutopkgtestLog } from '../../src/qa/checks/autopkgtest.ts';
import { judgeLintianLog } from '../../src/qa/checks/lintian.ts';
import { judgePiupartsLog } from '../../src/qa/logs/piuparts.ts';
import { judgeSbuildLog } from '../../src/qa/logs/sbuild.ts';
import { broken, type CheckResult, judge, nothingToCheck, skipped, type Verdict } from '../../src/qa/results.ts';

const JUDGES = { sbuild: judgeSbuildLog, piuparts: judgePiupartsLog, autopkgtest: judgeAutopkgtestLog };

function verdictOf(name: string, status: number, edit = (log: string) => log) {
  const output = edit(readFileSync(new URL(`logs/${name}.log`, import.meta.url), 'utf8'));
  return JUDGES[name.split('-')[0] as keyof typeof JUDGES]({ status, output });
}

const brief = ({ status, findings }: Verdict) => [
  status,
  ...findings.map(({ severity, tag, binary, file, line }) =>
    [severity, tag, binary, file, line].filter(Boolean).join(' '),
  ),
];

test('braces in SARIF messages are doubled', () => {
  const findings = [{ severity: 'error', tag: 'unset', message: '${misc:Depends} {0}' }];
  const result = { package: 'ex', version: '1', check: 'lintian', seconds: 0, ...broken('no {disk}'), findings };
  expect(formatSarif([result as CheckResult]).match(/"text": .*/g)).toEqual([
    '"text": "no {{disk}}"',
    '"text": "${{misc:Depends}} {{0}}"',
  ]);
});

const TESTS = 'debian/tests/control';
const LOGS = [
  ['sbuild-good', 0, ['passed'], ''],
  [
    'sbuild-unbuildable',
    2,
    ['failed', 'error build-failed', 'error compiler-error main.c 3', 'warning unused-variable main.c 2'],
    'make: *** [debian/rules:4: build-indep] Error 1',
  ],
  ['sbuild-unsatisfiable', 3, ['failed', 'error unsatisfiable-build-dependencies'], 'Depends: dpkg (>= 99) but'],
  [
    'piuparts-faulty',
    1,
    [
      'failed',
      'error missing-copyright-file faulty usr/share/doc/faulty/copyright',
      'error file-left-after-purge var/lib/faulty-state',
    ],
    'copyright',
  ],
  [
    'piuparts-careless',
    1,
    [
      'failed',
      'warning broken-symlink usr/share/careless/dangling',
      'error shipped-file-modified usr/share/careless/data',
    ],
    'points to nothing',
  ],
  [
    'piuparts-meddling',
    1,
    ['failed', 'error file-lost-after-purge etc/issue.net', 'error file-modified-after-purge etc/issue'],
    'is gone',
  ],
  ['piuparts-bad-upgrade', 1, ['failed', 'error upgrade-failed'], 'pre-installation script'],
  ['piuparts-uninstallable', 1, ['failed', 'error unsatisfiable-dependencies'], 'Depends: dpkg (>= 99) but'],
  ['autopkgtest-good', 2, ['passed', `warning test-skipped ${TESTS}`], 'isolation-machine'],
  ['autopkgtest-faulty', 4, ['failed', `error test-failed ${TESTS}`], 'command2: non-zero exit status 3'],
  [
    'autopkgtest-uninstallable',
    12,
    ['failed', `error test-failed ${TESTS}`, `error erroneous-package ${TESTS}`],
    'badpkg',
  ],
] as const;

test.each(LOGS)('%s', (name, status, expected, message) => {
  const verdict = verdictOf(name, status);
  expect(brief(verdict)).toEqual(expected);
  expect(verdict.findings[0]?.message ?? '').toContain(message);
});

test.each(LOGS)('%s, cut short, is an error whatever the exit status', (name, status) => {
  for (const each of [0, status]) {
    expect(verdictOf(name, each, (log) => log.slice(0, 2500))).toMatchObject({
      status: 'error',
      reason: expect.any(String),
    });
  }
});

test.each(LOGS.filter(([, , [status]]) => status === 'failed'))(
  '%s is not blamed for a broken mirror',
  (name, status) => {
    const reason = 'E: Failed to fetch http://mirror.example.org/a.deb  Connection failed';
    expect(verdictOf(name, status, (log) => `${reason}\n${log}`)).toMatchObject({ status: 'error', reason });
  },
);

const HEADING = 'The following packages have unmet dependencies:\n';
const HELD = 'E: Unable to correct problems, you have held broken packages.\n';
const DUMMY = ' sbuild-build-depends-main-dummy :';
const APTITUDE_RESOLVED = `${HEADING}${DUMMY} Depends: a (>= 2) but 1 is to be installed
The following actions will resolve these dependencies:\n`;

const failedAt = (stage: string, said: string) =>
  judgeSbuildLog({ status: 3, output: `${said}\n| Summary |\nFail-Stage: ${stage}\nStatus: given-back\n` });

test("unmet dependencies are named wherever apt's complaint lands among them", () => {
  const list = `${HEADING}${DUMMY} Depends: libfoo-dev but it is not installable
          Depends: one but it is not installable or
                   other (>= 2) but 1:1.0 is to be installed
          Depends: debhelper-compat (= 99)
          Conflicts: m4 but 1.4.19-3 is to be installed
 middle : PreDepends: libgone1 but it is not installable
`;
  const message =
    'Depends: libfoo-dev but it is not installable; ' +
    'Depends: one but it is not installable or other (>= 2) but 1:1.0 is to be installed; ' +
    'Depends: debhelper-compat (= 99); Conflicts: m4 but 1.4.19-3 is to be installed; ' +
    'middle PreDepends: libgone1 but it is not installable';
  const indented = (text: string) => text.replace(/^(?=.)/gm, '  ');
  for (let at = 0; at <= list.length; at++) {
    const said = `${list.slice(0, at)}${HELD}${list.slice(at)}`;
    expect(failedAt('install-deps', `${said}apt-get failed.\n`).findings, said).toEqual([
      { check: 'build', severity: 'error', tag: 'unsatisfiable-build-dependencies', message },
    ]);
    if (at > 0 && list[at - 1] !== '\n') continue;
    const inPiuparts = (log: string) =>
      log.replace(/ {2}The following packages have unmet.*\n.*\n.*\n/g, indented(said));
    expect(verdictOf('piuparts-uninstallable', 1, inPiuparts).findings).toMatchObject([{ message }]);
    const inAutopkgtest = (log: string) => log.replace(/The following packages have unmet.*\n.*\n.*\n/, said);
    expect(verdictOf('autopkgtest-uninstallable', 12, inAutopkgtest).findings[1].message).toContain(message);
  }
});

test.each([
  [
    'aptitude',
    `${HEADING}${DUMMY} Depends: one which is a virtual package and is not provided by any available package
 or
                   other (>= 2) but it is not going to be installed

          Depends: debhelper-compat (= 99) which is a virtual package, provided by:
                   - debhelper (13.11.4) provides debhelper-compat=13, but it is not going to be installed

Unable to resolve dependencies!  Giving up...
The following NEW packages will be installed:
  fakeroot{a} libfakeroot{a} sbuild-build-depends-main-dummy{b}
`,
    'Depends: one which is a virtual package and is not provided by any available package or other (>= 2) but it is ' +
      'not going to be installed; Depends: debhelper-compat (= 99) which is a virtual package',
  ],
  [
    "apt 3's solver",
    `${HEADING}${HELD}E: The following information from --solver 3.0 may provide additional context:
   Unable to satisfy dependencies. Reached two conflicting decisions:
${DUMMY} Depends: middle but it is not going to be installed
   1. sbuild-build-depends-main-dummy:amd64=0.invalid.0 is selected for install
   2. sbuild-build-depends-main-dummy:amd64 Depends middle
      but none of the choices are installable:
      - middle:amd64=1 Depends libgone1
        but none of the choices are installable:
        [no choices]
`,
    'Depends: middle but it is not going to be installed; middle Depends: libgone1',
  ],
  [
    'dose3 alone',
    `${APTITUDE_RESOLVED}output-version: 1.2
    conflict:
     pkg1:
      package: m4
      version: 1.4.19-3
      architecture: amd64
     pkg2:
      package: sbuild-build-depends-main-dummy
      version: 0.invalid.0
      architecture: amd64
      unsat-conflict: m4:amd64
    missing:
     pkg:
      package: middle
      version: 1
      architecture: all
      unsat-dependency: libgone1:amd64 (>= 1:2-3) | libother1:amd64
`,
    'Conflicts: m4; middle Depends: libgone1 (>= 1:2-3) | libother1',
  ],
])('unmet build dependencies in the words of %s', (_, said, message) => {
  for (const stage of ['install-deps', 'explain-bd-uninstallable'])
    expect(failedAt(stage, said)).toMatchObject({ status: 'failed', findings: [{ message }] });
  const cutIn = 'Get:1 http://mirror.example.org siE: Failed to fetch http://mirror.example.org/a.deb  404\n';
  expect(failedAt('install-deps', cutIn + said).status).toBe('error');
  expect(failedAt('apt-get-dist-upgrade', said).status).toBe('error');
});

test('dependencies that aptitude resolved are not blamed', () => {
  expect(failedAt('install-deps', `${APTITUDE_RESOLVED}Killed\n`).status).toBe('error');
});

test('a log does not pass against its exit status', () => {
  expect(verdictOf('sbuild-good', 1).status).toBe('error');
  expect(verdictOf('autopkgtest-good', 16).status).toBe('error');
  // The first of its two runs passed.
  expect(verdictOf('piuparts-bad-upgrade', 0).status).toBe('failed');
  expect(judgeLintianLog({ status: 2, output: 'W: ex: a-tag\n' }).status).toBe('error');
  expect(judgeLintianLog({ status: 0, output: 'Skipping ex.deb: not a deb\n' }).status).toBe('error');
});

test("the archive's version failing to install is not the new one's fault", () => {
  const beforeTheNewOne = (log: string) =>
    log.replace(/(apt-cache knows about[^]*)/, (rest) => rest.replace(/Copying/g, ''));
  expect(verdictOf('piuparts-bad-upgrade', 1, beforeTheNewOne)).toMatchObject({
    status: 'error',
    reason: expect.stringContaining("cannot install the archive's version"),
  });
});

test('tests that were all skipped have not passed', () => {
  const verdict = verdictOf('autopkgtest-good', 8, (log) => log.replace(/^command1 +PASS\n/gm, ''));
  expect(verdict.status).toBe('skipped');
  expect(verdict.nothingToCheck).toBeUndefined();
  const noneFound = verdictOf('autopkgtest-good', 8, (log) =>
    log.replace(/summary\n[^]*/, 'summary\n*                    SKIP no tests in this package\n'),
  );
  expect(noneFound).toEqual(skipped('it declares tests, but none was found'));
});

test('errors that a successful build provoked are not findings, and warnings have a limit', () => {
  const noise = Array.from({ length: 205 }, (_, i) => `../a.c:${i + 1}:1: warning: w [-Wformat=]\nb.c:1:1: error: e\n`);
  const lines = brief(verdictOf('sbuild-good', 0, (log) => noise.join('') + log));
  expect([lines.length, ...lines.slice(0, 2), lines.at(-1)]).toEqual([
    202,
    'passed',
    'warning format a.c 1',
    'info more-diagnostics',
  ]);
});

test.each([
  ['W: ex source: a-tag b [c] [debian/control:12]', { message: 'b [c]', file: 'debian/control', line: 12 }],
  ['E: ex: a-tag [usr/bin/[]', { binary: 'ex', message: 'a tag', file: 'usr/bin/[' }],
  ['I: ex-udeb udeb: a-tag x [usr/two words]', { binary: 'ex-udeb', severity: 'info', file: 'usr/two words' }],
  ['E: ex changes: a-tag sid', { binary: undefined, message: 'sid', file: undefined }],
])('lintian: %s', (line, finding) => {
  expect(judgeLintianLog({ status: 0, output: `N: a note\nO: ex: overridden\n${line}\n` }).findings).toMatchObject([
    finding,
  ]);
});

test('each format tells a check that did not run from one that found nothing', () => {
  const verdicts = {
    build: broken('no disk'),
    lintian: judge([]),
    desktop: nothingToCheck('none'),
    install: skipped('no tool'),
  };
  const results = Object.entries(verdicts).map(
    ([check, verdict]) => ({ package: 'ex', version: '1', check, seconds: 0, ...verdict }) as CheckResult,
  );
  const { runs } = JSON.parse(formatSarif(results)) as {
    runs: { results?: []; invocations: [{ executionSuccessful: boolean }] }[];
  };
  expect(runs.map((run) => [run.invocations[0].executionSuccessful, run.results])).toEqual([
    [false, undefined],
    [true, []],
    [true, undefined],
    [false, undefined],
  ]);
  expect(formatFirehose(results).match(/<(?:failure|info) .*/g)).toEqual([
    '<failure failure-id="error">',
    '<info info-id="skipped">',
    '<failure failure-id="skipped">',
  ]);
  expect(formatSummary(results)).toBe(
    'build: error (no disk)\nlintian: passed\ndesktop: skipped (none)\ninstall: skipped (no tool)\nex 1: incomplete\n',
  );
  expect(formatSummary([results[2]])).toContain('ex 1: nothing to check');
});
