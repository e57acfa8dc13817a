import { hostname, tmpdir } from 'node:os';
import { withoutPassword } from '../archive/url.ts';
import { loadConfig } from '../packaging/host.ts';
import { withImpliedBuild } from '../qa/rebuild/job.ts';
import { SIZES } from '../qa/rebuild/ordering.ts';
import { type Offer, serve } from '../qa/rebuild/queue/worker.ts';
import { machineExcuse } from '../qa/run-checks.ts';
import { DgitError } from '../system/error.ts';
import { withScratchDirectory } from '../system/scratch.ts';
import type { Invocation } from './invocation.ts';
import { hostOf } from './requests.ts';
import { chosenChecks } from './steps/checks.ts';
import { connectToQueue, machineExecutor, mirrorAccess } from './steps/rebuild/machine.ts';
import { choicesOf, lastValue, machineArchitecture, requireValue, wordsOf } from './steps/rebuild/options.ts';

export async function run(invocation: Invocation): Promise<void> {
  const { options, programs, reporter } = invocation;
  const url = requireValue(invocation, '--queue');
  const [architectures, sizes] = [wordsOf(invocation, '--arch'), choicesOf(invocation, '--sizes', SIZES)];
  const offer: Offer = {
    architectures: architectures.length > 0 ? architectures : [await machineArchitecture(invocation)],
    suites: wordsOf(invocation, '--suite'),
    checks: chosenChecks(invocation),
    sizes: sizes.length > 0 ? sizes : SIZES,
    jobs: Number(lastValue(invocation, '--jobs') ?? 1),
  };
  // It would take jobs from the workers that can do them, only to skip them.
  for (const check of withImpliedBuild(offer.checks)) {
    const excuse = machineExcuse(programs, check);
    if (excuse === undefined) continue;
    const why = offer.checks.includes(check) ? '' : ', which makes the binaries for the others';
    throw new DgitError(`this machine cannot run the check ${check}${why}: ${excuse}`, {
      hint: 'Mend that, or name the checks that it can run with --checks.',
    });
  }
  const name = lastValue(invocation, '--name') ?? hostname();
  const execute = machineExecutor(mirrorAccess(invocation, await loadConfig(hostOf(invocation), 'global')), name);
  const connection = await connectToQueue(invocation, url);
  reporter.info(
    `${name} ${options.run === 'real' ? 'takes' : 'would take'} ${offer.sizes.join(', ')} jobs of ` +
      `${offer.checks.join(', ')} for ${offer.suites.join(', ') || 'any suite'} on ` +
      `${offer.architectures.join(', ')} from ${withoutPassword(url)}, ${offer.jobs} at a time`,
  );
  if (options.run !== 'real') return connection.redis.disconnect();
  await withScratchDirectory(tmpdir(), (directory) => serve(connection, offer, { name, directory, execute, reporter }));
}
