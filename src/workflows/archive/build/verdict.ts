// What the results of a job's checks mean for publishing.
import type { JobResult, Outcome } from '../../../qa/rebuild/job.ts';
import { type Finding, overallOutcome } from '../../../qa/results.ts';
import { abbreviateList } from '../../../system/reporter.ts';

function subjectOf({ check }: JobResult): string {
  return check === 'build' ? 'the build' : `the check ${check}`;
}

function errorsOf({ findings }: JobResult): Finding[] {
  return findings.filter(({ severity }) => severity === 'error');
}

/** Undefined if it was built, and each check passed or had nothing to look at. */
export function whyNotPassed({ results }: Outcome): string | undefined {
  const failures = results.filter(({ status }) => status === 'failed');
  if (failures.length > 0) {
    const describe = (result: JobResult): string => {
      const errors = errorsOf(result).map(({ tag, message }) => (result.check === 'lintian' ? tag : message));
      return `${subjectOf(result)} failed: ${abbreviateList([...new Set(errors)], 3)}`;
    };
    return failures.map(describe).join('; ');
  }
  const isLacking = (result: JobResult): boolean =>
    result.check === 'build' ? result.status !== 'passed' : overallOutcome([result]) !== 'passed';
  const first = results.find(isLacking);
  return first && `${subjectOf(first)} ${first.status === 'error' ? 'broke' : 'was skipped'}: ${first.reason}`;
}

/** Such a package may pass once the suite has more. */
export function failedForWantOfDependencies({ results }: Outcome): boolean {
  const isWant = ({ tag, message }: Finding): boolean =>
    tag.startsWith('unsatisfiable-') || (tag === 'erroneous-package' && message.includes('unsatisfiable'));
  const failures = results.filter(({ status }) => status === 'failed');
  return failures.length > 0 && failures.every((result) => errorsOf(result).some(isWant));
}
