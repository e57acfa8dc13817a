import { broken, type Finding, judge, nothingToCheck, type Verdict } from '../results.ts';
import { describeFailure, machineFault, type ToolRun } from './tool-run.ts';
import { unmetDependencies } from './unmet-dependencies.ts';

/** The tag of a build dependency that dpkg could not install. That is no fault of the package being built. */
export const INSTALLATION_FAILED = 'build-dependency-installation-failed';

const MOST_DIAGNOSTICS = 200;
const DIAGNOSTIC = /^([^\s:]+):(\d+):(?:\d+:)? (warning|error|fatal error): (.*?)(?: \[(-W[^\]]+)\])?$/gm;

/** What compilers said, in GCC's form. A build that succeeded may have provoked errors on purpose. */
function diagnostics(log: string, failed: boolean): Finding[] {
  const found = new Map<string, Finding>();
  for (const [whole, path = '', line, level, message = '', option] of log.matchAll(DIAGNOSTIC)) {
    const severity = level === 'warning' ? 'warning' : 'error';
    if (severity === 'error' && !failed) continue;
    const file = path.replace(/^\/<<PKGBUILDDIR>>\/|^\/build\/[^/]+\/[^/]+\/|^(?:\.{0,2}\/)+/, '');
    const tag = option?.replace(/^-W(?:error=|error,-W)?/, '').replace(/=$/, '') ?? `compiler-${severity}`;
    found.set(whole, { check: 'build', severity, tag, message, file, line: Number(line) || undefined });
  }
  const all = [...found.values()];
  const first = (wanted: string): Finding[] =>
    all.filter(({ severity }) => severity === wanted).slice(0, MOST_DIAGNOSTICS);
  const shown = [...first('error'), ...first('warning')];
  if (shown.length === all.length) return shown;
  const message = `the log has ${all.length - shown.length} more`;
  return [...shown, { check: 'build', severity: 'info', tag: 'more-diagnostics', message }];
}

/** The tag and the explanation, for the stages at which the package is to blame. */
function blame(stage: string | undefined, log: string): [string, string | undefined] | undefined {
  if (stage === 'unpack') return ['unpack-failed', /^dpkg-source: error: (.*)/m.exec(log)?.[1]];
  if (stage === 'build') {
    const cause = /^(?:dh_\w+: error: |make(?:\[\d+\])?: \*\*\* ).*/m.exec(log) ?? /^dpkg-\w+: error: .*/m.exec(log);
    return ['build-failed', cause?.[0]];
  }
  if (!stage?.includes('deps') && stage !== 'explain-bd-uninstallable') return undefined;
  // aptitude also lists what it goes on to resolve. Only dose3's report, which comes last, can then blame the package.
  const isResolved = log.includes('The following actions will resolve these dependencies');
  const unmet = unmetDependencies(isResolved ? (/^output-version: [^]*/m.exec(log)?.[0] ?? '') : log);
  return unmet === undefined ? undefined : ['unsatisfiable-build-dependencies', unmet];
}

function installationFailures(log: string): Finding[] {
  const [, what, why] =
    /^dpkg: error processing (?:package |archive \S*\/)(\S+).*\n(?:\S.*\n)*? +(.*)/m.exec(log) ?? [];
  if (what === undefined) return [];
  return [{ check: 'build', severity: 'warning', tag: INSTALLATION_FAILED, message: `${what}: ${why}` }];
}

export function judgeSbuildLog(run: ToolRun): Verdict {
  const log = run.output;
  const summary = log.slice(Math.max(0, log.lastIndexOf('\n| Summary ')));
  const field = (name: string): string | undefined => new RegExp(`^${name}: (.*)`, 'm').exec(summary)?.[1];
  if (field('Status') === 'successful' && run.status === 0) return judge(diagnostics(log, false));
  if (field('Status') === 'skipped') return nothingToCheck('the package is not for this architecture');
  const fault = machineFault(log);
  if (fault !== undefined) return broken(fault);
  const blamed = blame(field('Fail-Stage'), log);
  if (!blamed) return broken(describeFailure('sbuild', run), installationFailures(log));
  const [tag, message = 'see the log'] = blamed;
  return judge([{ check: 'build', severity: 'error', tag, message }, ...diagnostics(log, true)]);
}
