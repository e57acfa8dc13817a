import type { Check } from '../check.ts';
import { parseLintianLog } from '../logs/lintian.ts';
import { broken, judge } from '../results.ts';
import { describeFailure } from '../tool-log.ts';

const FOUND_ERRORS = 2;
/** These override a lintianrc where it would change the output's form or the verdict. */
const OPTIONS = ['--allow-root', '--color=never', '--no-info', '--tag-display-limit=0', '--fail-on=error'];

export const lintian: Check = {
  programs: ['lintian'],
  needs: [],
  async run({ subject, log, scratch }) {
    // An upload whose suite is still open is otherwise as good as any, but its .changes would fail.
    const changes = subject.distribution === 'UNRELEASED' ? undefined : subject.changes;
    const files = [changes ?? [], subject.sourceFiles?.dsc ?? [], subject.binaries].flat();
    const run = await log.run('lintian', [...OPTIONS, '--', ...files], { cwd: scratch, env: { TMPDIR: scratch } });
    const verdict = judge(parseLintianLog(run.output));
    // It can pass over a package that it cannot unpack, and still exit with 0.
    const unread = /^(?:Skipping \S+: .*|warning: cannot run .* check on .*)/m.exec(run.output)?.[0];
    if (unread !== undefined && verdict.status === 'passed') return broken(`lintian: ${unread}`, verdict.findings);
    const agreed = run.status === 0 || (run.status === FOUND_ERRORS && verdict.status === 'failed');
    return agreed ? verdict : broken(describeFailure('lintian', run), verdict.findings);
  },
};
