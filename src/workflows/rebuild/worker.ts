// `dgit rebuild worker`: this machine does jobs from a queue.
import { hostname, tmpdir } from 'node:os';
import { withoutPassword } from '../../archive/url.ts';
import { type Host, loadConfig } from '../../packaging/host.ts';
import { type Executor, withImpliedBuild } from '../../qa/rebuild/job.ts';
import { SIZES } from '../../qa/rebuild/ordering.ts';
import type { Connection } from '../../qa/rebuild/queue/connection.ts';
import { type Offer, serve } from '../../qa/rebuild/queue/worker.ts';
import { machineExcuse } from '../../qa/run-checks.ts';
import { DgitError } from '../../system/error.ts';
import { withScratchDirectory } from '../../system/scratch.ts';
import { connectToQueue, machineArchitecture, machineExecutor, mirrorAccess } from './machine.ts';

/** No architectures means this machine's, and no suites or sizes means all. */
export interface WorkerRequest extends Offer {
  readonly queueUrl: string;
  /** By default the machine's. */
  readonly name?: string;
}

export interface WorkerPlan {
  readonly queueUrl: string;
  readonly name: string;
  readonly offer: Offer;
  readonly execute: Executor;
}

export async function planWorker(host: Host, request: WorkerRequest): Promise<WorkerPlan> {
  const { queueUrl, name = hostname(), architectures, suites, checks, sizes, jobs } = request;
  // A worker that cannot run a check would take jobs from the workers that can, only to skip them.
  for (const check of withImpliedBuild(checks)) {
    const excuse = machineExcuse(host.programs, check);
    if (excuse === undefined) continue;
    const why = checks.includes(check) ? '' : ', which makes the binaries for the others';
    throw new DgitError(`this machine cannot run the check ${check}${why}: ${excuse}`, {
      hint: 'Mend that, or name the checks that it can run with --checks.',
    });
  }
  const offer: Offer = {
    architectures: architectures.length > 0 ? architectures : [await machineArchitecture(host)],
    suites,
    checks,
    sizes: sizes.length > 0 ? sizes : SIZES,
    jobs,
  };
  return {
    queueUrl,
    name,
    offer,
    execute: machineExecutor(mirrorAccess(host, await loadConfig(host, 'global')), name),
  };
}

async function connectAndSay(host: Host, { queueUrl, name, offer }: WorkerPlan, verb: string): Promise<Connection> {
  const connection = await connectToQueue(host, queueUrl);
  host.reporter.info(
    `${name} ${verb} ${offer.sizes.join(', ')} jobs of ` +
      `${offer.checks.join(', ')} for ${offer.suites.join(', ') || 'any suite'} on ` +
      `${offer.architectures.join(', ')} from ${withoutPassword(queueUrl)}, ${offer.jobs} at a time`,
  );
  return connection;
}

/** It connects, to show that the queue can be reached. */
export async function describeWorker(host: Host, plan: WorkerPlan): Promise<void> {
  (await connectAndSay(host, plan, 'would take')).redis.disconnect();
}

/** It runs until it is stopped. */
export async function applyWorker(host: Host, plan: WorkerPlan): Promise<void> {
  const { name, offer, execute } = plan;
  const connection = await connectAndSay(host, plan, 'takes');
  await withScratchDirectory(tmpdir(), (directory) =>
    serve(connection, offer, { name, directory, execute, reporter: host.reporter }),
  );
}
