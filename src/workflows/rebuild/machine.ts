// This machine's part in a rebuild: its way to the mirror and to the queue, and how it does a job.
import { hostname } from 'node:os';
import { join } from 'node:path';
import type { Access } from '../../archive/query.ts';
import type { GitConfig } from '../../config/git-config.ts';
import { MIRROR_DISTRO } from '../../config/mirror-distro.ts';
import { accessTo } from '../../packaging/archive-access.ts';
import { type Host, selectDistro } from '../../packaging/host.ts';
import { executorOn } from '../../qa/rebuild/executor.ts';
import type { Executor } from '../../qa/rebuild/job.ts';
import { connect, type Connection } from '../../qa/rebuild/queue/connection.ts';
import { sourceDownloader } from '../../qa/rebuild/sources.ts';
import { runChecks } from '../../qa/run-checks.ts';
import { quietReporter, silentProgress } from '../../system/reporter.ts';
import { cacheDirectoryOf } from '../../system/scratch.ts';

/** The way to a mirror, by default the host's. No program that it runs learns the queue's password. */
export function mirrorAccess(host: Host, config: GitConfig, suite = '', mirror = host.overrides.mirror): Access {
  const overrides = { ...host.overrides, mirror, distro: host.overrides.distro ?? MIRROR_DISTRO };
  const programs = host.programs.with({ env: { ...host.programs.env, REDISCLI_AUTH: undefined } });
  const own = { ...host, overrides, programs };
  return accessTo(own, selectDistro(own, config, suite));
}

export function machineArchitecture({ programs }: Host): Promise<string> {
  return programs.text('dpkg', ['--print-architecture']);
}

/** Jobs run side by side, so of all that they say only the warnings are shown, unless their steps are wanted. */
export function machineExecutor(access: Access, name = hostname(), { showsSteps = false } = {}): Executor {
  const { programs, reporter } = access;
  const quiet = { ...quietReporter(reporter), progress: () => silentProgress };
  return executorOn({
    name,
    lockDirectory: join(cacheDirectoryOf(programs), 'rebuild'),
    programs,
    reporter,
    download: sourceDownloader({ ...access, reporter: quiet }),
    check: (request) =>
      runChecks(programs, showsSteps ? { ...quiet, info: (step) => reporter.info(step) } : quiet, request),
  });
}

export function connectToQueue({ programs, reporter }: Host, url: string): Promise<Connection> {
  return connect(url, programs.env.REDISCLI_AUTH, reporter);
}
