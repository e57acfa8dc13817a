import type { Check } from '../check.ts';
import { judgeLintianLog } from '../logs/lintian.ts';

/** These override a lintianrc where it would change the output's form or the verdict. */
const OPTIONS = ['--allow-root', '--color=never', '--no-info', '--tag-display-limit=0', '--fail-on=error'];

export const lintian: Check = {
  programs: ['lintian'],
  needs: [],
  async run({ underCheck, log, scratch }) {
    // It looks only once at a file that the .changes lists too.
    const files = [underCheck.changes ?? [], underCheck.sourceFiles?.dsc ?? [], underCheck.binaries].flat();
    const options = { cwd: scratch, env: { TMPDIR: scratch } };
    return judgeLintianLog(await log.run('lintian', [...OPTIONS, '--', ...files], options));
  },
};
