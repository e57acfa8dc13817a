import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Access } from '../archive/query.ts';
import { loadConfig } from '../packaging/host.ts';
import { Incoming, type OrigFinder } from '../qa/rebuild/incoming.ts';
import type { Candidate } from '../qa/rebuild/job.ts';
import { newSinceFirstLook } from '../qa/rebuild/mirror-watch.ts';
import type { Rebuild } from '../qa/rebuild/rebuild.ts';
import { readSuite, selectSources } from '../qa/rebuild/selection.ts';
import { sourceDownloader } from '../qa/rebuild/sources.ts';
import type { Store } from '../qa/rebuild/store.ts';
import { parseCondition } from '../qa/rebuild/where.ts';
import { cacheDirectoryOf } from '../system/cache-directory.ts';
import { errorMessage, usageError } from '../system/error.ts';
import { silentReporter } from '../system/reporter.ts';
import type { Invocation } from './invocation.ts';
import { hostOf } from './requests.ts';
import { EXIT_STATUS } from './steps/checks.ts';
import { mirrorAccess } from './steps/rebuild/machine.ts';
import { lastValue, refuseOptions, requireValue, secondsOf } from './steps/rebuild/options.ts';
import { namedPackages, withRebuild } from './steps/rebuild/run.ts';

interface Lookout {
  arrivals(): Promise<Candidate[]>;
  readonly refused: number;
}

type LookoutMaker = (rebuild: Rebuild, store: Store) => Lookout;

function watchMirror(invocation: Invocation, access: Access): LookoutMaker {
  const { options, ownOptions, programs } = invocation;
  if (options.mirror === undefined) throw usageError(invocation, 'rebuild watch needs --incoming=DIR or --mirror=URL');
  refuseOptions(invocation, ['--uploaders'], 'is only for watching a directory, with --incoming');
  const [names, condition] = [namedPackages(invocation), parseCondition(ownOptions.get('--where') ?? [])];
  let { reporter } = invocation;
  let refused = 0;
  return (_, store) => ({
    get refused() {
      return refused;
    },
    async arrivals() {
      const entries = await readSuite(access, cacheDirectoryOf(programs));
      const fresh = new Set(newSinceFirstLook(store.directory, entries).map((entry) => entry.package));
      const named = entries.filter((entry) => names.length === 0 || names.includes(entry.package));
      const { selected, unusable } = selectSources(named, condition, reporter);
      refused = unusable.filter((name) => fresh.has(name)).length;
      reporter.info(`watching ${selected.length} of the ${entries.length} packages in ${access.distro.choice.suite}`);
      // Each later look would say the same.
      reporter = silentReporter;
      return selected.filter((source) => fresh.has(source.package));
    },
  });
}

function origFinder({ options, programs, reporter }: Invocation, access: Access): OrigFinder {
  return async (source, file, directory) => {
    if (options.mirror === undefined) return;
    const entries = await readSuite(access, cacheDirectoryOf(programs), [source]);
    const [published] = selectSources(entries, parseCondition([]), reporter).selected;
    if (published?.origin && published.files.some(({ name }) => name === file.name))
      await sourceDownloader(access)(published.origin, [file], directory);
  };
}

function watchDirectory(invocation: Invocation, access: Access, typed: string): LookoutMaker {
  const { operands, ownOptions, programs, reporter } = invocation;
  refuseOptions(invocation, ['--where'], 'selects from a mirror, and cannot be used with --incoming');
  if (operands.length > 0) throw usageError(invocation, 'packages cannot be named with --incoming');
  const directory = resolve(programs.cwd, typed);
  if (!statSync(directory, { throwIfNoEntry: false })?.isDirectory())
    throw usageError(invocation, `--incoming: there is no directory ${directory}`);
  requireValue(invocation, '--uploaders');
  const keyrings = (ownOptions.get('--uploaders') ?? []).map((path) => resolve(programs.cwd, path));
  const missing = keyrings.find((path) => !statSync(path, { throwIfNoEntry: false })?.isFile());
  if (missing) throw usageError(invocation, `--uploaders: there is no keyring ${missing}`);
  const findOrig = origFinder(invocation, access);
  return (rebuild, store) => {
    const isWanted = rebuild.wants.bind(rebuild);
    return new Incoming({ directory, keyrings, findOrig, store, isWanted, programs, reporter });
  };
}

export async function run(invocation: Invocation): Promise<number> {
  const { options, ownOptions, reporter } = invocation;
  if (options.run !== 'real') throw usageError(invocation, 'rebuild watch has no dry run; "rebuild run --list" has');
  const access = mirrorAccess(
    invocation,
    await loadConfig(hostOf(invocation), 'global'),
    requireValue(invocation, '--suite'),
  );
  const incoming = lastValue(invocation, '--incoming');
  const makeLookout = incoming ? watchDirectory(invocation, access, incoming) : watchMirror(invocation, access);
  const intervalMs = secondsOf(invocation, '--interval', incoming ? '5s' : '5m') * 1000;
  let refused = 0;
  const status = await withRebuild(invocation, access, async (rebuild, store) => {
    const lookout = makeLookout(rebuild, store);
    await rebuild.submit(await lookout.arrivals());
    refused = lookout.refused;
    if (ownOptions.has('--once')) return rebuild.work(() => rebuild.pending > 0);
    let lastLook = Date.now();
    return rebuild.work(async () => {
      if (Date.now() - lastLook < intervalMs) return true;
      const arrivals = await lookout.arrivals().catch((error: unknown) => {
        reporter.warn(`${errorMessage(error)}\nLooking again later.`);
        return [];
      });
      await rebuild.submit(arrivals);
      lastLook = Date.now();
      return true;
    });
  });
  return status || (refused > 0 ? EXIT_STATUS.incomplete : 0);
}
