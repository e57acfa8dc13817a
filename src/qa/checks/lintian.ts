import type { Check } from '../check.ts';
import { describeFailure, type ToolRun } from '../logs/tool-run.ts';
import { broken, type Finding, judge, type Severity, type Verdict } from '../results.ts';

const FOUND_ERRORS = 2;
const SEVERITIES: Readonly<Record<string, Severity>> = { E: 'error', W: 'warning', I: 'info', P: 'info', X: 'info' };
/** These override a lintianrc where it would change the output's form or the verdict. */
const OPTIONS = ['--allow-root', '--color=never', '--no-info', '--tag-display-limit=0', '--fail-on=error'];

/** Reads lines such as `W: hello source: some-tag its context [debian/control:12]`. Overridden tags are left out. */
function parseLintianLog(log: string): Finding[] {
  const hints = log.matchAll(/^([EWIPX]): ([a-z0-9][-+.a-z0-9]*)(?: (source|changes|buildinfo|udeb))?: (\S+) ?(.*)$/gm);
  return Array.from(hints, ([, code = '', name, type, tag = '', rest = '']) => {
    // A file's name may have brackets of its own.
    const [, context = rest, file, line] = /^(?:(.*) )?\[([^\s[].*?)(?::(\d+))?\]$/.exec(rest) ?? [];
    const onlyPointer = file !== undefined && context === rest;
    return {
      check: 'lintian',
      severity: SEVERITIES[code] ?? 'info',
      tag,
      message: onlyPointer || context === '' ? tag.replaceAll('-', ' ') : context,
      binary: type === undefined || type === 'udeb' ? name : undefined,
      file,
      line: Number(line) || undefined,
    };
  });
}

export function judgeLintianLog(run: ToolRun): Verdict {
  const verdict = judge(parseLintianLog(run.output));
  // lintian can pass over a package that it cannot unpack, and still exit with 0.
  const unread = /^(?:Skipping \S+: .*|warning: cannot run .* check on .*)/m.exec(run.output)?.[0];
  if (unread !== undefined && verdict.status === 'passed') return broken(`lintian: ${unread}`, verdict.findings);
  const agreed = run.status === 0 || (run.status === FOUND_ERRORS && verdict.status === 'failed');
  return agreed ? verdict : broken(describeFailure('lintian', run), verdict.findings);
}

export const lintian: Check = {
  programs: ['lintian'],
  needs: [],
  async run({ underCheck, log, scratch }) {
    // lintian looks only once at a file that the .changes lists too.
    const files = [underCheck.changes ?? [], underCheck.sourceFiles?.dsc ?? [], underCheck.binaries].flat();
    const options = { cwd: scratch, env: { TMPDIR: scratch } };
    return judgeLintianLog(await log.run('lintian', [...OPTIONS, '--', ...files], options));
  },
};
