import { installCommand } from '../../system/debian-packages.ts';
import type { Check } from '../check.ts';
import { withChroot } from '../chroot/chroot.ts';
import { describeFailure, machineFault, type ToolRun } from '../logs/tool-run.ts';
import { unmetDependencies } from '../logs/unmet-dependencies.ts';
import { requireSource } from '../package-under-check.ts';
import { broken, type Finding, judge, nothingToCheck, type Severity, skipped, type Verdict } from '../results.ts';

/** The exit statuses that are about the package; see autopkgtest(1). */
const [FINE, FAILED] = [
  [0, 2, 8],
  [4, 6, 12, 14],
];

const OUTCOMES: Readonly<Record<string, readonly [Severity, string]>> = {
  FAIL: ['error', 'test-failed'],
  FLAKY: ['warning', 'flaky-test-failed'],
  SKIP: ['warning', 'test-skipped'],
};

function finding(severity: Severity, tag: string, message: string): Finding {
  return { check: 'autopkgtest', severity, tag, message, file: 'debian/tests/control' };
}

export function judgeAutopkgtestLog(run: ToolRun): Verdict {
  const { status, output } = run;
  const start = output.lastIndexOf('@@@@@@@@@@@@@@@@@@@@ summary\n');
  // autopkgtest can give one reason for a skip twice.
  const summary = start < 0 ? '' : [...new Set(output.slice(start).split('\n'))].join('\n');
  const tests = [...summary.matchAll(/^(\S+) +(PASS|FAIL|FLAKY|SKIP) ?(.*)$/gm)];
  const findings = tests.flatMap(([, name, outcome = '', why]) => {
    const kind = OUTCOMES[outcome];
    return kind ? [finding(...kind, `${name}: ${why}`)] : [];
  });
  if (FAILED.includes(status)) {
    const fault = machineFault(output);
    if (fault !== undefined) return broken(fault);
    const erroneous = /^(?:badpkg|erroneous package): (.*)/m.exec(summary)?.[1];
    if (erroneous !== undefined) {
      const unmet = erroneous.includes('unsatisfiable') ? unmetDependencies(output) : undefined;
      const message = unmet === undefined ? erroneous : `Test dependencies are unsatisfiable: ${unmet}`;
      findings.push(finding('error', 'erroneous-package', message));
    }
    const verdict = judge(findings);
    if (verdict.status === 'failed') return verdict;
  } else if (FINE.includes(status) && tests.length > 0) {
    if (tests.some(([, , outcome]) => outcome === 'PASS')) return judge(findings);
    if (summary.includes('SKIP no tests in this package')) return skipped('it declares tests, but none was found');
    return { ...skipped('each of its tests was skipped, or is flaky and failed'), findings };
  }
  const testbed = /^.*\b(?:ERROR: |testbed failure: )(.*)/m.exec(output)?.[1];
  return broken(machineFault(output) ?? testbed ?? describeFailure('autopkgtest', run), findings);
}

export const autopkgtest: Check = {
  programs: ['autopkgtest'],
  needs: ['source', 'binaries', 'archive', 'chroot'],
  excuse(underCheck, programs) {
    // dpkg-source writes this field for any package that has debian/tests/control.
    const suites = requireSource(underCheck).fields.get('Testsuite');
    if (!suites) return nothingToCheck('the package declares no tests');
    // Without autodep8, autopkgtest leaves these tests out and says nothing.
    if (!suites.includes('autopkgtest-pkg-') || programs.isInstalled('autodep8')) return undefined;
    return skipped(`autodep8, which writes its tests, is not installed: ${installCommand('autodep8')}`);
  },
  run: (context) =>
    withChroot(context, { variant: 'apt' }, async ({ tarball, setup, log }) => {
      const { underCheck } = context;
      const packages = [...underCheck.binaries.filter((path) => path.endsWith('.deb')), requireSource(underCheck).dsc];
      const testbed = [
        'unshare',
        `--tarball=${tarball}`,
        `--arch=${setup.architecture}`,
        `--release=${setup.baseSuite}`,
      ];
      const args = ['--no-built-binaries', '--apt-upgrade', ...packages, '--', ...testbed];
      return judgeAutopkgtestLog(await log.run('autopkgtest', args));
    }),
};
