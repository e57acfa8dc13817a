// `dgit archive add`: puts source packages and uploads into a local archive.
import { dirname, join, resolve } from 'node:path';
import { ReleaseTables } from '../../debian/distro-info.ts';
import { splitWords } from '../../debian/text.ts';
import { derivedNumbering } from '../../debian/version-conventions.ts';
import { compareVersions, isVersion } from '../../debian/version.ts';
import { type HeldPackage, lookAtSuite, type SuiteContents } from '../../local-archive/contents.ts';
import { include, type Inclusion, planInclusion } from '../../local-archive/include.ts';
import { type LocalArchive, openLocalArchive } from '../../local-archive/layout.ts';
import { readPackagingFile } from '../../local-archive/packaging-files.ts';
import { readSettings } from '../../local-archive/settings.ts';
import type { Host } from '../../packaging/host.ts';
import type { Programs } from '../../system/programs.ts';
import { command } from '../../system/shell.ts';

export interface AddRequest {
  readonly directory: string;
  /** Each is a .dsc or a .changes. */
  readonly files: readonly string[];
  /** By default that of a .changes, or else the archive's first. */
  readonly suites: readonly string[];
}

interface Addition extends Inclusion {
  /** The suite's version, if it has changes of the archive's own that this one's changelog does not show. */
  readonly displaced?: HeldPackage;
}

export interface AddPlan {
  readonly archive: LocalArchive;
  readonly additions: readonly Addition[];
}

/** It was pushed here, or is numbered as a derivative's version is. */
function hasLocalChanges({ distro }: LocalArchive, { stanza, version }: HeldPackage): boolean {
  if (splitWords(stanza.get('Dgit') ?? '')[1] === distro) return true;
  // A native version has no revision to show where its suffix starts.
  const isStem = (stem: string): boolean => !version.includes('-') && /^[\d.:]+$/.test(stem);
  return derivedNumbering(version, isStem, new ReleaseTables([], ''))?.kind === 'local';
}

async function findDisplaced(
  programs: Programs,
  archive: LocalArchive,
  contents: SuiteContents | undefined,
  { path, files, publication }: Inclusion,
): Promise<HeldPackage | undefined> {
  const held = contents?.get(publication.source)?.source;
  const { version } = publication;
  const hasSource = publication.files.some(({ name }) => name.endsWith('.dsc'));
  if (!held || !hasSource || !isVersion(version) || compareVersions(version, held.version) <= 0) return undefined;
  if (!hasLocalChanges(archive, held)) return undefined;
  const paths = files.map(({ name }) => join(dirname(path), name));
  const changelog = await readPackagingFile(programs, paths, 'changelog');
  return changelog?.includes(`\n${held.name} (${held.version})`) ? undefined : held;
}

/** Every file is verified before any goes in. */
export async function planAdd({ programs }: Host, { directory, files, suites }: AddRequest): Promise<AddPlan> {
  const archive = openLocalArchive(resolve(programs.cwd, directory));
  const contents = new Map<string, SuiteContents | undefined>();
  const additions: Addition[] = [];
  for (const file of files) {
    for (const name of suites.length > 0 ? suites : [undefined]) {
      const inclusion = await planInclusion(programs, archive, resolve(programs.cwd, file), name);
      const { suite } = inclusion;
      if (!contents.has(suite)) contents.set(suite, await lookAtSuite(programs, archive, suite));
      additions.push({
        ...inclusion,
        displaced: await findDisplaced(programs, archive, contents.get(suite), inclusion),
      });
    }
  }
  return { archive, additions };
}

function lossOfChanges({ title, suite }: Addition, displaced: HeldPackage, verb: string): string {
  return (
    `${title} ${verb} ${displaced.version} in ${suite}, which has local changes that its changelog does not show.\n` +
    'To keep such changes, merge the new version into a clone with "dgit pull", and push that.'
  );
}

export async function describeAdd({ reporter }: Host, { archive, additions }: AddPlan): Promise<void> {
  for (const addition of additions) {
    const { title, suite, rewritten, displaced } = addition;
    if (rewritten) reporter.info(`the .dsc of ${title} would go in unsigned and ${rewritten.reason}`);
    if (displaced) reporter.warn(lossOfChanges(addition, displaced, 'would replace'));
    reporter.info(`would add ${title} to the suite ${suite} of ${archive.distro}`);
  }
}

export async function applyAdd({ programs, reporter }: Host, { archive, additions }: AddPlan): Promise<void> {
  for (const addition of additions) {
    const { title, suite, rewritten, displaced } = addition;
    if (rewritten) reporter.info(`the .dsc of ${title} goes in unsigned and ${rewritten.reason}`);
    await include(programs, reporter, archive, addition);
    if (displaced) {
      const rollback = command`dgit archive rollback ${archive.directory} ${displaced.name} --suite ${suite}`;
      const wayBack = readSettings(archive).keep > 0 ? `\nTo go back: ${rollback}` : '';
      reporter.warn(lossOfChanges(addition, displaced, 'has replaced') + wayBack);
    }
    reporter.info(`dgit ok: ${title} is in the suite ${suite} of ${archive.distro}`);
  }
}
