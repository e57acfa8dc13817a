// A change of what suites hold, which is published whole or not at all.
//
// reprepro takes one package at a time, so the change is first written to pending/, with a step for each source package:
//
//   step-N/place            SUITE SOURCE
//   step-N/wanted, former   both sides, each with its files, in the form of a kept directory
//   step-N/branch, refs     where the git branch stands, and its update
//   step-N/rollback         there if the step is one
//
// bin/finish-change puts the wanted side into reprepro's database, or the former if reprepro refuses, and only then
// exports the indexes. Whoever next takes the archive's lock does the same, so a kill leaves no half of a change.
import { existsSync, renameSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { splitWords } from '../debian/text.ts';
import { compareVersions, type Version } from '../debian/version.ts';
import { digestFile } from '../system/digests.ts';
import { DgitError } from '../system/error.ts';
import { listDirectory, readFileIfExists, writeFileAtomically } from '../system/files.ts';
import type { Programs } from '../system/programs.ts';
import { abbreviateList, type Reporter } from '../system/reporter.ts';
import { removeTree } from '../system/scratch.ts';
import { command } from '../system/shell.ts';
import { auditLine } from './audit-log.ts';
import {
  filesOf,
  type HeldPackage,
  type Holding,
  lookAtSuite,
  packagesOf,
  readSuiteContents,
  type SuiteContents,
} from './contents.ts';
import { readSuiteShape } from './distributions.ts';
import { planBranchUpdate } from './git-branch.ts';
import { entryKey, poolPathOf, readState, versionOfState, writeState } from './kept.ts';
import { type LocalArchive, pathIn } from './layout.ts';
import { exportSuite, withArchiveLock } from './repair.ts';
import { ROLLED_BACK_FILE, WITHDRAWN_FILE } from './shell/holdings.ts';

/** What one suite is to hold of one source package. An empty holding removes it. */
export interface Step {
  readonly suite: string;
  readonly wanted: Holding;
  /** For the audit log, such as `copy hello 2.10-3 from next to stable`. */
  readonly action: string;
  /** The version is taken back, so `promote` must not publish it again. */
  readonly withdraws?: Version;
  readonly isRollback?: boolean;
}

export type ReadSuite = (suite: string) => Promise<SuiteContents>;

export interface ArchiveAccess {
  readonly programs: Programs;
  readonly reporter: Reporter;
  readonly archive: LocalArchive;
}

export function emptyHolding(name: string): Holding {
  return { name, binaries: [] };
}

/** Whether one suite cannot have both. */
export function displaces(one: HeldPackage, other: HeldPackage): boolean {
  const sharesIndex = one.architecture === other.architecture || [one, other].some((it) => it.architecture === 'all');
  return one.type === other.type && one.name === other.name && sharesIndex;
}

export function isSameHolding(one: Holding, other: Holding): boolean {
  const keys = (holding: Holding): string => packagesOf(holding).map(entryKey).sort().join('\n');
  return keys(one) === keys(other);
}

/** What a suite holds once these steps, of which some may be for other suites, are taken. */
export function contentsAfter(contents: SuiteContents, suite: string, steps: readonly Step[]): SuiteContents {
  const own = steps.filter((step) => step.suite === suite);
  return new Map([...contents, ...own.map(({ wanted }) => [wanted.name, wanted] as const)]);
}

/** A binary package that another source now builds leaves the one that built it before. */
async function withTakeovers(read: ReadSuite, planned: readonly Step[]): Promise<Step[]> {
  let steps = [...planned];
  for (const { suite, wanted } of planned) {
    const before = await read(suite);
    const had = new Set(before.get(wanted.name)?.binaries.map(entryKey));
    const arriving = wanted.binaries.filter((binary) => !had.has(entryKey(binary)));
    for (const other of arriving.length > 0 ? contentsAfter(before, suite, steps).values() : []) {
      const rivalOf = (held: HeldPackage): HeldPackage | undefined => arriving.find((it) => displaces(it, held));
      const lost = other.name === wanted.name ? [] : other.binaries.filter(rivalOf);
      if (lost.length === 0) continue;
      const newer = lost.find((held) => compareVersions(held.version, (rivalOf(held) ?? held).version) >= 0);
      if (newer) {
        throw new DgitError(
          `${suite} has ${newer.name} ${newer.version} from the source ${other.name}, and that of ${wanted.name} is no newer`,
          { hint: `Give ${wanted.name}'s a higher version, or take ${other.name} out or back first.` },
        );
      }
      const earlier = steps.find((step) => step.suite === suite && step.wanted === other);
      const action = `hand ${lost.map(({ name }) => name).join(' ')} from ${other.name} to ${wanted.name} in ${suite}`;
      const binaries = other.binaries.filter((held) => !lost.includes(held));
      steps = [
        ...steps.filter((step) => step !== earlier),
        { action, ...earlier, suite, wanted: { ...other, binaries } },
      ];
    }
  }
  return steps;
}

async function hasSameContent(one: string, other: string): Promise<boolean> {
  const [first, second] = [statSync(one), statSync(other)];
  if (first.size !== second.size || (first.ino === second.ino && first.dev === second.dev))
    return first.size === second.size;
  const digests = await Promise.all([one, other].map((path) => digestFile(path, ['sha256'])));
  return digests[0]?.sha256 === digests[1]?.sha256;
}

/** What reprepro would refuse, found where the reason can be put plainly. */
async function requireAcceptable(archive: LocalArchive, { suite, wanted }: Step): Promise<void> {
  const { architectures, components } = readSuiteShape(archive, suite);
  for (const held of packagesOf(wanted)) {
    const title = `${held.name} ${held.version}`;
    if (held.sourceName !== wanted.name) {
      throw new DgitError(`${title} comes with ${wanted.name}, but says that its source is ${held.sourceName}`, {
        hint: "Correct that package's Source field.",
      });
    }
    if (!components.includes(held.component)) {
      throw new DgitError(`${title} belongs in ${held.component}, and the suite ${suite} has no such component`, {
        hint: `Add it: ${command`dgit archive init ${archive.directory} --component ${held.component}`}`,
      });
    }
    if (![...architectures, 'all', 'source'].includes(held.architecture)) {
      throw new DgitError(`${title} is for ${held.architecture}, and the suite ${suite} has no such architecture`, {
        hint: `Add it to Architectures in ${pathIn(archive, 'distributions')}, and run "dgit archive init" again.`,
      });
    }
    const own = pathIn(archive, 'mirror', poolPathOf(held));
    for (const path of filesOf(held)) {
      if (!existsSync(path)) throw new DgitError(`${path} has gone`, { hint: 'Put back a copy of it.' });
      const inPool = path === held.path ? own : join(dirname(own), basename(path));
      if (!existsSync(inPool) || (await hasSameContent(path, inPool))) continue;
      throw new DgitError(`the archive already has a different ${basename(inPool)}`, {
        hint: 'A published file is never replaced. Give the package a new version.',
      });
    }
  }
}

/** The steps that would change something, with those that follow from them. It fails where the change would. */
export async function completeSteps(archive: LocalArchive, read: ReadSuite, planned: readonly Step[]): Promise<Step[]> {
  const steps: Step[] = [];
  for (const step of await withTakeovers(read, planned)) {
    const { suite, wanted } = step;
    await requireAcceptable(archive, step);
    if (!isSameHolding(wanted, (await read(suite)).get(wanted.name) ?? emptyHolding(wanted.name))) steps.push(step);
  }
  return steps;
}

function remembering(read: ReadSuite): ReadSuite {
  const known = new Map<string, Promise<SuiteContents>>();
  return (suite) => known.get(suite) ?? known.set(suite, read(suite)).get(suite) ?? read(suite);
}

/** For a plan that is only described. It takes no lock. */
export function publishedSuites({ programs, archive }: ArchiveAccess): ReadSuite {
  return remembering((suite) => readSuiteContents(programs, archive, suite));
}

/** reprepro's database is ahead of the indexes if it was killed between the two. */
async function readInStep({ programs, archive }: ArchiveAccess, suite: string): Promise<SuiteContents> {
  const list = ['--basedir', archive.directory, '--list-format', '${$filekey}\\n', 'list', suite];
  const [contents, listed] = await Promise.all([
    lookAtSuite(programs, archive, suite),
    programs.text('reprepro', list),
  ]);
  const published = new Set([...(contents?.values() ?? [])].flatMap(packagesOf).map(({ path }) => path));
  const held = new Set(listed.split('\n').flatMap((file) => (file ? pathIn(archive, 'mirror', file) : [])));
  if (contents && held.size === published.size && [...held].every((path) => published.has(path))) return contents;
  await exportSuite(programs, archive, suite);
  return readSuiteContents(programs, archive, suite);
}

async function writeStep(access: ArchiveAccess, directory: string, step: Step, former: Holding): Promise<void> {
  const { programs, archive } = access;
  const write = (name: string, text: string): void => writeFileAtomically(join(directory, name), text);
  writeState(archive, join(directory, 'wanted'), step.wanted);
  // A package whose files are damaged must still be removable.
  writeState(archive, join(directory, 'former'), former, true);
  write('place', `${step.suite} ${step.wanted.name}\n`);
  write('log', auditLine(programs, [step.action]));
  if (step.isRollback) for (const name of ['rollback', join('former', ROLLED_BACK_FILE)]) write(name, '');
  if (step.withdraws) write(WITHDRAWN_FILE, `${step.withdraws}\n`);
  if (former.source?.version === step.wanted.source?.version) return;
  const update = await planBranchUpdate(access, step.suite, step.wanted);
  if (!update) return;
  write('branch', `${update.branch} ${update.from ?? ''}\n`);
  write('refs', update.commands);
}

/** The version that each package goes to, in a rollback in the suite that is under way or was cut short. */
export function pendingRollbacks(archive: LocalArchive, suite: string): Map<string, string> {
  const versions = new Map<string, string>();
  for (const name of listDirectory(pathIn(archive, 'pending')).filter((each) => each.startsWith('step-'))) {
    const step = pathIn(archive, 'pending', name);
    const [place, source] = splitWords(readFileIfExists(join(step, 'place'))?.toString() ?? '');
    const version = existsSync(join(step, 'rollback')) && versionOfState(readState(join(step, 'wanted')).packages);
    if (place === suite && source && version) versions.set(source, version);
  }
  return versions;
}

/** Plans under the archive's lock, and publishes the result. It gives the steps that changed something. */
export function changeArchive(
  access: ArchiveAccess,
  plan: (read: ReadSuite) => Promise<readonly Step[]>,
): Promise<Step[]> {
  const { programs, reporter, archive } = access;
  programs.requireInstalled('reprepro', 'flock');
  return withArchiveLock(programs, reporter, archive, async (finishPending) => {
    const read = remembering((suite) => readInStep(access, suite));
    const steps = await completeSteps(archive, read, await plan(read));
    if (steps.length === 0) return steps;
    const draft = `${pathIn(archive, 'pending')},new`;
    removeTree(draft);
    try {
      for (const [index, step] of steps.entries()) {
        const former = (await read(step.suite)).get(step.wanted.name) ?? emptyHolding(step.wanted.name);
        await writeStep(access, join(draft, `step-${index}`), step, former);
      }
      renameSync(draft, pathIn(archive, 'pending'));
    } finally {
      removeTree(draft);
    }
    const refusal = await finishPending();
    const names = abbreviateList([...new Set(steps.map(({ wanted }) => wanted.name))]);
    if (refusal !== undefined) {
      throw new DgitError(`the archive refused the change to ${names}, and is as it was:\n${refusal}`, {
        hint: `See what it holds: ${command`dgit archive list ${archive.directory}`}`,
      });
    }
    for (const suite of new Set(steps.map((step) => step.suite))) {
      const now = await readSuiteContents(programs, archive, suite);
      const isSeen = ({ wanted }: Step): boolean => isSameHolding(wanted, now.get(wanted.name) ?? emptyHolding(''));
      if (steps.every((step) => step.suite !== suite || isSeen(step))) continue;
      throw new DgitError(`the published indexes of ${suite} do not show the change to ${names}`, {
        hint: `Publish them again: ${command`dgit archive init ${archive.directory}`}`,
      });
    }
    return steps;
  });
}

/** The holding with these packages in place of those that they displace. It fails if one of those is newer. */
export function withPackages(suite: string, holding: Holding, packages: readonly HeldPackage[]): Holding {
  const stays = (held: HeldPackage): boolean => {
    const rival = packages.find((arriving) => displaces(arriving, held));
    if (!rival || compareVersions(rival.version, held.version) >= 0) return !rival;
    throw new DgitError(
      `${suite} does not take ${rival.name} '${rival.version}', as it has already '${held.version}'`,
      {
        hint: 'Give the package a higher version.',
      },
    );
  };
  const all = [...packagesOf(holding).filter(stays), ...packages];
  return {
    name: holding.name,
    source: all.find(({ type }) => type === 'dsc'),
    binaries: all.filter(({ type }) => type !== 'dsc'),
  };
}

/**
 * Adds binaries that were built from `source`, all or none. It gives false, and changes nothing, if the suite no
 * longer has that very source. Binaries of other names stay, such as a library's before its soname changed.
 */
export async function publishBinaries(
  access: ArchiveAccess,
  suite: string,
  source: HeldPackage,
  binaries: readonly HeldPackage[],
): Promise<boolean> {
  const stray = binaries.find((it) => it.sourceName !== source.name || it.sourceVersion !== source.version);
  if (stray) {
    throw new DgitError(
      `${basename(stray.path)} says that it is built from ${stray.sourceName} ${stray.sourceVersion}`,
      {
        hint: `Make ${source.name} ${source.version} give its own name and version in that package's Source field.`,
      },
    );
  }
  let isCurrent = false;
  await changeArchive(access, async (read) => {
    const holding = (await read(suite)).get(source.name);
    const checksums = (held?: HeldPackage): string | undefined => held?.stanza.get('Checksums-Sha256');
    isCurrent = holding?.source?.version === source.version && checksums(holding.source) === checksums(source);
    if (!holding || !isCurrent) return [];
    const action = `build ${source.name} ${binaries[0]?.version ?? source.version} ${suite}`;
    return [{ suite, wanted: withPackages(suite, holding, binaries), action }];
  });
  return isCurrent;
}
