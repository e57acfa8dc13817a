import { hostname } from 'node:os';
import { join } from 'node:path';
import type { Access } from '../../../archive/query.ts';
import type { GitConfig } from '../../../config/git-config.ts';
import { MIRROR_DISTRO } from '../../../config/mirror-distro.ts';
import { accessTo } from '../../../packaging/archive-access.ts';
import { selectDistro } from '../../../packaging/host.ts';
import { executorOn } from '../../../qa/rebuild/executor.ts';
import type { Executor } from '../../../qa/rebuild/job.ts';
import { connect, type Connection } from '../../../qa/rebuild/queue/connection.ts';
import { sourceDownloader } from '../../../qa/rebuild/sources.ts';
import { runChecks } from '../../../qa/run-checks.ts';
import { cacheDirectoryOf } from '../../../system/cache-directory.ts';
import { silentProgress } from '../../../system/reporter.ts';
import type { Invocation } from '../../invocation.ts';
import { hostOf } from '../../requests.ts';

/** The way to a mirror, by default that of --mirror. No program that it runs learns the queue's password. */
export function mirrorAccess(
  invocation: Invocation,
  config: GitConfig,
  suite = '',
  mirror = invocation.options.mirror,
): Access {
  const options = { ...invocation.options, mirror, distro: invocation.options.distro ?? MIRROR_DISTRO };
  const programs = invocation.programs.with({ env: { ...invocation.programs.env, REDISCLI_AUTH: undefined } });
  const own = hostOf({ ...invocation, options, programs });
  return accessTo(own, selectDistro(own, config, suite));
}

/** Jobs run side by side, so of all that they say only the warnings are shown. */
export function machineExecutor(access: Access, name = hostname()): Executor {
  const { programs, reporter } = access;
  const debug = (message: string): void => reporter.debug(message);
  const quiet = {
    info: debug,
    debug,
    warn: (message: string) => reporter.warn(message),
    progress: () => silentProgress,
  };
  return executorOn({
    name,
    lockDirectory: join(cacheDirectoryOf(programs), 'rebuild'),
    programs,
    reporter,
    download: sourceDownloader({ ...access, reporter: quiet }),
    check: (request) => runChecks(programs, quiet, request),
  });
}

export function connectToQueue({ programs, reporter }: Invocation, url: string): Promise<Connection> {
  return connect(url, programs.env.REDISCLI_AUTH, reporter);
}
