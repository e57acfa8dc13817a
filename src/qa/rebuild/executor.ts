import { existsSync, renameSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { fileUrl } from '../../local-archive/layout.ts';
import { errorMessage } from '../../system/error.ts';
import type { Programs } from '../../system/programs.ts';
import type { Reporter } from '../../system/reporter.ts';
import { removeTree, withScratchDirectory } from '../../system/scratch.ts';
import type { CheckSettings } from '../check.ts';
import type { CheckReport, CheckRequest } from '../run-checks.ts';
import { brokenOutcome, type Executor, type Outcome, SUITE_COPY, type Task } from './job.ts';
import { onMachine } from './machine-lock.ts';
import { leadingFile, type SourceDownloader } from './sources.ts';

export interface Machine {
  readonly name: string;
  /** The same for all the processes that run jobs here. */
  readonly lockDirectory: string;
  readonly programs: Programs;
  readonly reporter: Reporter;
  readonly download: SourceDownloader;
  readonly check: (request: CheckRequest) => Promise<CheckReport>;
}

const FIRST_LOG = 'build.first-try.log';

function settingsFor({ job: { forArchive }, plan, uploadDirectory }: Task): CheckSettings {
  if (!forArchive) return plan;
  const { build, components } = forArchive;
  const suite = ['deb', fileUrl(join(uploadDirectory, SUITE_COPY.mirror)), build.distribution, ...components].join(' ');
  return {
    ...plan,
    extraRepositories: [...(plan.extraRepositories ?? []), suite],
    keyrings: [...(plan.keyrings ?? []), join(uploadDirectory, SUITE_COPY.key)],
    archiveBuild: build,
  };
}

async function checkAndRetry(machine: Machine, task: Task, file: string, signal: AbortSignal): Promise<Outcome> {
  const { job, plan, output } = task;
  const [logDirectory, built] = [output, join(output, 'built')];
  const outputDirectory = plan.keepBuilt ? built : undefined;
  const attempt = (company: 'shared' | 'alone'): Promise<CheckReport> =>
    onMachine(machine.programs, machine.lockDirectory, company, () =>
      machine.check({ file, checks: plan.checks, settings: settingsFor(task), logDirectory, outputDirectory, signal }),
    );

  let report = await attempt('shared');
  // A build can fail only because its neighbours took the memory or the disk, or slowed its tests.
  const failure = report.results.find(({ check, status }) => check === 'build' && status === 'failed');
  if (failure) {
    machine.reporter.info(`${job.package} ${job.version}: the build failed; it will run again, alone`);
    if (failure.log) renameSync(failure.log, join(logDirectory, FIRST_LOG));
    removeTree(built);
    report = await attempt('alone');
  }
  const results = report.results.map(({ package: _package, version: _version, log, ...result }) => ({
    ...result,
    log: log && basename(log),
    firstLog: result.check === 'build' && existsSync(join(logDirectory, FIRST_LOG)) ? FIRST_LOG : undefined,
  }));
  const builtChanges = plan.keepBuilt && report.builtChanges ? basename(report.builtChanges) : undefined;
  return { worker: machine.name, results, builtChanges };
}

/** Gets a job's source, and runs its checks on this machine. */
export function executorOn(machine: Machine): Executor {
  return (task, signal) =>
    withScratchDirectory(tmpdir(), async (scratch) => {
      const { job, plan, uploadDirectory } = task;
      try {
        if (job.origin) await machine.download(job.origin, job.files, scratch);
        const file = join(job.origin ? scratch : uploadDirectory, basename(leadingFile(job)));
        return await checkAndRetry(machine, task, file, signal);
      } catch (error) {
        return brokenOutcome(plan, machine.name, errorMessage(error));
      }
    });
}
