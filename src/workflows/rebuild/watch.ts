// `dgit rebuild watch`: checks each upload to a directory, or each new version on a mirror.
import type { Access } from '../../archive/query.ts';
import { type Host, loadConfig } from '../../packaging/host.ts';
import { Incoming, type OrigFinder } from '../../qa/rebuild/incoming.ts';
import type { Candidate } from '../../qa/rebuild/job.ts';
import { newSinceFirstLook } from '../../qa/rebuild/mirror-watch.ts';
import type { Rebuild } from '../../qa/rebuild/rebuild.ts';
import { readSuite, selectSources } from '../../qa/rebuild/selection.ts';
import { sourceDownloader } from '../../qa/rebuild/sources.ts';
import type { Store } from '../../qa/rebuild/store.ts';
import { parseCondition } from '../../qa/rebuild/where.ts';
import { errorMessage } from '../../system/error.ts';
import { silentReporter } from '../../system/reporter.ts';
import { cacheDirectoryOf } from '../../system/scratch.ts';
import { mirrorAccess } from './machine.ts';
import { type Outcome, type RunRequest, type SelectionRequest, withRebuild } from './run.ts';

interface IncomingDirectory {
  readonly directory: string;
  /** Only uploads that are signed by a key in one of these are checked. */
  readonly keyrings: readonly string[];
}

export interface WatchRequest extends RunRequest {
  readonly watched: IncomingDirectory | SelectionRequest;
  /** Between looks. Undefined looks only once. */
  readonly intervalSeconds: number | undefined;
}

interface Watcher {
  arrivals(): Promise<Candidate[]>;
  /** How many arrivals could not be verified, and so are not checked. */
  readonly refused: number;
}

function mirrorWatcher(host: Host, access: Access, { names, condition }: SelectionRequest, store: Store): Watcher {
  let { reporter } = host;
  let refused = 0;
  return {
    get refused() {
      return refused;
    },
    async arrivals() {
      const entries = await readSuite(access, cacheDirectoryOf(host.programs));
      const fresh = new Set(newSinceFirstLook(store.directory, entries).map((entry) => entry.package));
      const named = entries.filter((entry) => names.length === 0 || names.includes(entry.package));
      const { selected, unusable } = selectSources(named, condition, reporter);
      refused = unusable.filter((name) => fresh.has(name)).length;
      reporter.info(`watching ${selected.length} of the ${entries.length} packages in ${access.distro.choice.suite}`);
      // Each later look would only repeat those remarks.
      reporter = silentReporter;
      return selected.filter((source) => fresh.has(source.package));
    },
  };
}

function directoryWatcher(
  { overrides, programs, reporter }: Host,
  access: Access,
  { directory, keyrings }: IncomingDirectory,
  rebuild: Rebuild,
  store: Store,
): Watcher {
  const findOrig: OrigFinder = async (source, file, target) => {
    if (overrides.mirror === undefined) return;
    const entries = await readSuite(access, cacheDirectoryOf(programs), [source]);
    const [published] = selectSources(entries, parseCondition([]), reporter).selected;
    if (published?.origin && published.files.some(({ name }) => name === file.name))
      await sourceDownloader(access)(published.origin, [file], target);
  };
  const isWanted = rebuild.wants.bind(rebuild);
  return new Incoming({ directory, keyrings, findOrig, store, isWanted, programs, reporter });
}

/** What will arrive cannot be known, so there is no plan. With an interval it runs until it is stopped. */
export async function watchAndRebuild(host: Host, request: WatchRequest): Promise<Outcome> {
  const { watched, intervalSeconds } = request;
  const access = mirrorAccess(host, await loadConfig(host, 'global'), request.suite);
  let refused = 0;
  const outcome = await withRebuild(host, access, request, async (rebuild, store) => {
    const watcher =
      'directory' in watched
        ? directoryWatcher(host, access, watched, rebuild, store)
        : mirrorWatcher(host, access, watched, store);
    await rebuild.submit(await watcher.arrivals());
    refused = watcher.refused;
    if (intervalSeconds === undefined) return rebuild.work(() => rebuild.pending > 0);
    let lastLook = Date.now();
    return rebuild.work(async () => {
      if (Date.now() - lastLook < intervalSeconds * 1000) return true;
      const arrivals = await watcher.arrivals().catch((error: unknown) => {
        host.reporter.warn(`${errorMessage(error)}\nLooking again later.`);
        return [];
      });
      await rebuild.submit(arrivals);
      lastLook = Date.now();
      return true;
    });
  });
  return outcome === 'passed' && refused > 0 ? 'incomplete' : outcome;
}
