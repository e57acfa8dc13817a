// Builds one reverse build-dependency with the new binaries, and if that fails, without them.
import { mkdirSync, readFileSync, rmSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { filesListedIn } from '../../build/changes-files.ts';
import { stripClearsign } from '../../debian/clearsign.ts';
import { parseFirstParagraph } from '../../debian/deb822.ts';
import { withScratchDirectory } from '../../system/scratch.ts';
import { type Binary, readBinaries, relationsOf } from '../binaries.ts';
import type { Check, CheckContext, CheckSettings } from '../check.ts';
import { build } from '../checks/build.ts';
import { INSTALLATION_FAILED } from '../logs/sbuild.ts';
import { readPackageUnderCheck } from '../package-under-check.ts';
import type { Finding, Verdict } from '../results.ts';
import { ToolLog } from '../tool-log.ts';
import { downloadSource, type IndexedSource } from './indexes.ts';

export type Trial =
  | { readonly outcome: 'builds' | 'unaffected' | 'fails-anyway' | 'other-architecture' }
  | { readonly outcome: 'broken'; readonly cause: Finding };

type Built = Awaited<ReturnType<Check['run']>>;

export const TRIAL_LOG = /^reverse-builds\..+\.with(?:out)?\.log$/;

/** The paths of the logs with the new binaries and without them, which are beside the check's own. */
export function trialLogs({ log }: CheckContext, { name }: IndexedSource): [string, string] {
  const path = (kind: string): string => join(dirname(log.path), `reverse-builds.${name}.${kind}.log`);
  return [path('with'), path('without')];
}

/** What the package or its build dependencies did wrong. It throws if the tools or the machine are to blame. */
function causeOfFailure({ status, reason, findings }: Verdict): Finding {
  const cause = findings.find(({ severity, tag }) =>
    status === 'failed' ? severity === 'error' : tag === INSTALLATION_FAILED,
  );
  if (cause) return cause;
  throw new Error(reason);
}

/** Whether the chroot had any of them, going by the .buildinfo. It throws if one had another version. */
function wasBuiltWith(changes: string, fresh: readonly Binary[]): boolean {
  const name = filesListedIn(changes).find((file) => file.endsWith('.buildinfo'));
  if (name === undefined) throw new Error(`${basename(changes)} lists no .buildinfo, to show what it was built with`);
  const text = stripClearsign(readFileSync(join(dirname(changes), name), 'utf8'), name).body;
  const installed = relationsOf({ control: parseFirstParagraph(text, name) }, 'Installed-Build-Depends');
  const used = installed.flatMap((relation) => {
    const binary = fresh.find((each) => each.name === relation.name);
    if (!binary || relation.text.endsWith(`(= ${binary.control.get('Version')})`)) return binary ?? [];
    throw new Error(`it was built with ${relation.text}, and not with the new version`);
  });
  return used.length > 0;
}

/** A chroot's apt would prefer an extra package of the same name as much as a new binary. */
async function withoutRivals({ programs, settings }: CheckContext, forced: readonly Binary[]): Promise<CheckSettings> {
  const extra = await readBinaries(programs, settings.extraPackages ?? []);
  const rivals = extra.filter(({ name }) => forced.some((binary) => binary.name === name)).map(({ path }) => path);
  return { ...settings, extraPackages: settings.extraPackages?.filter((path) => !rivals.includes(path)) };
}

/** It throws if there is no verdict. The log of a build that passes at once is not kept. */
export function tryBuilding(context: CheckContext, source: IndexedSource, fresh: readonly Binary[]): Promise<Trial> {
  const { programs, reporter, signal } = context;
  return withScratchDirectory(context.scratch, async (directory): Promise<Trial> => {
    const underCheck = await readPackageUnderCheck(await downloadSource(context, source, join(directory, 'source')));
    const buildWith = async (forcedPackages: readonly Binary[], logPath: string): Promise<Built> => {
      const scratch = join(directory, basename(logPath));
      mkdirSync(scratch);
      const log = new ToolLog(programs, logPath, signal);
      const settings = await withoutRivals(context, forcedPackages);
      return build.run({
        ...context,
        settings,
        underCheck,
        forcedPackages,
        log,
        scratch,
        outputDirectory: join(scratch, 'built'),
      });
    };
    const [logWith, logWithout] = trialLogs(context, source);

    const first = await buildWith(fresh, logWith);
    if (first.nothingToCheck) {
      rmSync(logWith, { force: true });
      return { outcome: 'other-architecture' };
    }
    if (first.built !== undefined) {
      const outcome = wasBuiltWith(first.built, fresh) ? 'builds' : 'unaffected';
      rmSync(logWith, { force: true });
      return { outcome };
    }
    const cause = causeOfFailure(first);
    reporter.info(`${source.name} ${source.version} failed; building it without the new binaries`);
    const second = await buildWith([], logWithout);
    if (second.status === 'passed') return { outcome: 'broken', cause };
    if (second.status === 'failed') return { outcome: 'fails-anyway' };
    throw new Error(`it failed, and without the new binaries: ${second.reason}`);
  });
}
