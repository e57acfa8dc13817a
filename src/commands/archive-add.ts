import { resolve } from 'node:path';
import { include, type Inclusion, planInclusion } from '../archive/local/include.ts';
import { openLocalArchive } from '../archive/local/layout.ts';
import type { Invocation } from './invocation.ts';

export async function run({ operands, options, ownOptions, programs, reporter }: Invocation): Promise<void> {
  const [directory = '', ...paths] = operands.map((operand) => resolve(programs.cwd, operand));
  const archive = openLocalArchive(directory);
  const inclusions: Inclusion[] = [];
  for (const path of paths) {
    for (const suite of ownOptions.get('--suite') ?? [undefined])
      inclusions.push(await planInclusion(programs, archive, path, suite));
  }
  for (const inclusion of inclusions) {
    const { title, suite, rewritten } = inclusion;
    if (rewritten) reporter.info(`the .dsc of ${title} goes in unsigned and ${rewritten.reason}`);
    if (options.run === 'real') {
      await include(programs, reporter, archive, inclusion);
      reporter.info(`dgit ok: ${title} is in the suite ${suite} of ${archive.distro}`);
    } else {
      reporter.info(`would add ${title} to the suite ${suite} of ${archive.distro}`);
    }
  }
}
