import { broken, type Finding, judge, type Severity, skipped, type Verdict } from '../results.ts';
import { describeFailure, machineFault, type ToolRun } from './tool-run.ts';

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
  // It can give one reason for a skip twice.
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
    if (erroneous !== undefined) findings.push(finding('error', 'erroneous-package', erroneous));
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
