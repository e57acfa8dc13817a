// What the options of `dgit archive init` make of an archive's settings. Whatever is not given stays as it was.
import { resolve } from 'node:path';
import { MACHINE_MIRROR } from '../../config/mirror-distro.ts';
import { codename } from '../../local-archive/include.ts';
import { findLocalArchive, type LocalArchive } from '../../local-archive/layout.ts';
import { type ArchiveSettings, type Base, readSettings } from '../../local-archive/settings.ts';
import { mirrorUrl } from '../../packaging/host.ts';
import { parseCheckList } from '../../qa/results.ts';
import { DgitError } from '../../system/error.ts';
import { requireRegularFile } from '../../system/files.ts';

/** As a base suite, it takes the base away. */
const NO_BASE = 'none';

export interface SettingsRequest {
  readonly keep?: number;
  readonly checks?: string;
  readonly base?: Partial<Base>;
}

function planBase(cwd: string, suite: string, former: Base | undefined, given: Partial<Base>): Base {
  const baseSuite = given.suite ?? former?.suite;
  if (baseSuite === undefined) {
    throw new DgitError(`the suite ${suite} has no base yet, and none is named`, {
      kind: 'usage',
      hint: 'Name the suite that its packages are built against, such as --base-suite=bookworm.',
    });
  }
  const keyrings = given.keyrings?.map((path) => resolve(cwd, path));
  for (const path of keyrings ?? []) requireRegularFile(path, "Give --base-keyring the file of the mirror's key.");
  return {
    suite: baseSuite,
    mirror: given.mirror === undefined ? (former?.mirror ?? MACHINE_MIRROR) : mirrorUrl(cwd, given.mirror),
    components: given.components ?? former?.components,
    keyrings: keyrings ?? former?.keyrings,
  };
}

/** A base is for the suites that are named with it, or else for all. Undefined if nothing is to be set. */
export function planSettings(
  cwd: string,
  archive: LocalArchive,
  namedSuites: readonly string[],
  { keep, checks, base = {} }: SettingsRequest,
): ArchiveSettings | undefined {
  const former = readSettings(archive);
  const setsBase = Object.values(base).some((value) => value !== undefined);
  const bases = new Map(Object.entries(former.bases));
  const named = namedSuites.map((name) => codename(archive, name));
  for (const suite of setsBase ? (named.length > 0 ? named : archive.suites) : []) {
    if (base.suite === NO_BASE) bases.delete(suite);
    else bases.set(suite, planBase(cwd, suite, bases.get(suite), base));
  }
  // A suite that is added later has the base of the others, if they agree on one.
  const shared = new Set(Object.values(former.bases).map((each) => JSON.stringify(each))).size === 1;
  const [common] = shared && !setsBase ? Object.values(former.bases) : [];
  const known = findLocalArchive(archive.directory)?.suites ?? archive.suites;
  const added = archive.suites.filter((suite) => !known.includes(suite));
  if (common) for (const suite of added) bases.set(suite, common);
  if (keep === undefined && checks === undefined && !setsBase && !(common && added.length > 0)) return undefined;
  return {
    keep: keep ?? former.keep,
    checks: checks === undefined ? former.checks : parseCheckList(checks, '--checks').join(),
    bases: Object.fromEntries(bases),
  };
}
