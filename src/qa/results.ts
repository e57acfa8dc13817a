// What every check yields. These shapes are also the JSON that users' programs read.
import { DgitError } from '../system/error.ts';

/** What `all` stands for. It leaves out `reverse-builds`, which builds other packages and can take days. */
export const ALL_CHECKS = ['build', 'lintian', 'desktop', 'install', 'autopkgtest', 'debdiff', 'provenance'] as const;

export const CHECK_NAMES = [...ALL_CHECKS, 'reverse-builds'] as const;
export type CheckName = (typeof CHECK_NAMES)[number];

/** Those that need nothing but the package. */
export const DEFAULT_CHECKS: readonly CheckName[] = ['lintian', 'desktop'];

/** Only an error fails a check. */
export const SEVERITIES = ['error', 'warning', 'info'] as const;
export type Severity = (typeof SEVERITIES)[number];

export interface Finding {
  readonly check: CheckName;
  readonly severity: Severity;
  /** Names the kind of problem, the same in every package. */
  readonly tag: string;
  readonly message: string;
  /** The binary package concerned. Without it, `file` is in the source package. */
  readonly binary?: string;
  /** With no leading slash. */
  readonly file?: string;
  readonly line?: number;
  /** The names of further logs, which are beside the check's own. */
  readonly logs?: readonly string[];
}

/** `error` says that the tool or the machine broke, and nothing about the package. */
export type Status = 'passed' | 'failed' | 'skipped' | 'error';

export interface Verdict {
  readonly status: Status;
  /** Always there for `skipped` and `error`. */
  readonly reason?: string;
  /** Marks a skip that nobody need mend, as when the package has no tests. */
  readonly nothingToCheck?: true;
  readonly findings: readonly Finding[];
}

export interface CheckResult extends Verdict {
  readonly package: string;
  readonly version: string;
  readonly check: CheckName;
  readonly seconds: number;
  /** The path of the tool's raw output, if it ran. */
  readonly log?: string;
}

export function judge(findings: readonly Finding[]): Verdict {
  return { status: findings.some(({ severity }) => severity === 'error') ? 'failed' : 'passed', findings };
}

export function skipped(reason: string): Verdict {
  return { status: 'skipped', reason, findings: [] };
}

export function nothingToCheck(reason: string): Verdict {
  return { status: 'skipped', reason, nothingToCheck: true, findings: [] };
}

export function broken(reason: string, findings: readonly Finding[] = []): Verdict {
  return { status: 'error', reason, findings };
}

/** `incomplete`: nothing failed, but a check that had something to look at did not get to a verdict. */
export function overallOutcome(results: readonly Verdict[]): 'passed' | 'failed' | 'incomplete' {
  if (results.some(({ status }) => status === 'failed')) return 'failed';
  return results.every((result) => result.status === 'passed' || result.nothingToCheck) ? 'passed' : 'incomplete';
}

/** Reads `lintian,build`, `default` or `all`, into the order in which they run. `origin` is the option or setting. */
export function parseCheckList(list: string, origin: string, kind: 'usage' | 'configuration' = 'usage'): CheckName[] {
  const refuse = (fault: string): DgitError =>
    new DgitError(`${origin} ${fault}`, {
      kind,
      hint: `Choose among ${CHECK_NAMES.join(', ')}, default and all, with commas between them.`,
    });
  const names = list.split(/[\s,]+/).flatMap((word): readonly CheckName[] => {
    if (word === '') return [];
    if (word === 'all') return ALL_CHECKS;
    if (word === 'default') return DEFAULT_CHECKS;
    const name = CHECK_NAMES.find((known) => known === word);
    if (!name) throw refuse(`names "${word}", which is not a check`);
    return [name];
  });
  if (names.length === 0) throw refuse('names no check');
  return CHECK_NAMES.filter((name) => names.includes(name));
}
