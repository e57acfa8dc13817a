// An apt with a state of its own, which needs no root. It sees the sources that a chroot would.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DgitError } from '../system/error.ts';
import { overLimit } from '../system/limits.ts';
import type { Environment, Programs } from '../system/programs.ts';
import { withResourceLimits } from '../system/resource-limits.ts';
import { cacheDirectoryOf } from '../system/scratch.ts';
import { type AptSetup, cacheName, writeAptDirectory } from './apt-setup.ts';
import { describeFailure } from './logs/tool-run.ts';
import { SUITE_COPY } from './rebuild/job.ts';
import type { ToolLog } from './tool-log.ts';

export interface PrivateApt {
  /** Has the indexes, and is shared by all runs with these sources. Hold its `withCacheEntry` lock to use it. */
  readonly state: string;
  /** What apt's programs need in their environment. */
  readonly env: Environment;
}

/** Writes its settings into the directory `etc`. */
export function preparePrivateApt(programs: Programs, setup: AptSetup, etc: string): PrivateApt {
  // Each job of an archive has a copy of the suite at a new path, so its indexes would only fill the cache.
  const isForOneJob = setup.sources.some((line) => line.includes(`/${SUITE_COPY.mirror} `));
  const kept = join(cacheDirectoryOf(programs), 'binary-indexes-1', cacheName(setup, setup.sources));
  const state = isForOneJob ? join(etc, 'state') : kept;
  const config = {
    'Dir::Etc': etc,
    'Dir::State': state,
    'Dir::State::status': '/dev/null',
    'Dir::Cache': state,
    'APT::Architecture': setup.architecture,
    'APT::Architectures': setup.architecture,
    'APT::Sandbox::User': 'root',
  };
  writeAptDirectory(etc, setup);
  for (const path of [`${state}/lists/partial`, `${etc}/preferences.d`]) mkdirSync(path, { recursive: true });
  // All sources get one priority, so that the highest version wins even in experimental.
  writeFileSync(join(etc, 'preferences'), 'Package: *\nPin: version *\nPin-Priority: 500\n');
  const lines = Object.entries(config).map(([name, value]) => `${name} "${value}";\n`);
  writeFileSync(join(etc, 'private.conf'), lines.join(''));
  return { state, env: { APT_CONFIG: join(etc, 'private.conf') } };
}

/** `apt-get update`. apt stops a download at its listed size, but would unpack an index without end. */
export async function updateIndexes(programs: Programs, env: Environment, log?: ToolLog): Promise<void> {
  const apt = withResourceLimits(programs, 'apt-get', { fileBytes: programs.limits['index-size'] });
  // It goes on to the index's other forms, so the cause shows only among its progress.
  const refuseOversized = (progress: string): void => {
    if (progress.includes('File too large')) throw overLimit(programs.limits, 'index-size', "one of apt's indexes");
  };
  if (log) {
    const run = await log.through(apt).run('apt-get', ['-q', 'update'], { env });
    refuseOversized(run.output);
    if (run.status !== 0) throw new Error(describeFailure('apt-get', run));
    return;
  }
  const options = { env: { ...env, LC_ALL: 'C' }, allow: 'any' } as const;
  const { status, stdout, stderr } = await apt.run('apt-get', ['-q', 'update'], options);
  refuseOversized(stdout.toString());
  if (status !== 0) throw new DgitError(`apt-get failed with exit status ${status}:\n${stderr.trim()}`);
}
