// What a change would make uninstallable in a suite, beside the suite's base distro if the settings name one.
import { tmpdir } from 'node:os';
import { type ArchiveAccess, contentsAfter, type ReadSuite, type Step } from '../../local-archive/change.ts';
import { readSuiteShape } from '../../local-archive/distributions.ts';
import { type Breakage, namesOf, newlyUninstallable, type Surroundings } from '../../local-archive/installability.ts';
import { listKeptSources, listKeptStates } from '../../local-archive/kept.ts';
import { readSettings } from '../../local-archive/settings.ts';
import { fetchBinaryIndexes } from '../../qa/binary-indexes.ts';
import { once } from '../../system/promises.ts';
import { withScratchDirectory } from '../../system/scratch.ts';

async function namesEverHeld({ archive }: ArchiveAccess, read: ReadSuite): Promise<Set<string>> {
  const names: string[][] = [];
  for (const suite of archive.suites) {
    const kept = listKeptSources(archive, suite).flatMap((source) => listKeptStates(archive, suite, source));
    names.push(
      [...(await read(suite)).values()].flatMap(({ binaries }) => binaries.flatMap(namesOf)),
      kept.flatMap(({ packages }) => packages.flatMap(({ type, name }) => (type === 'deb' ? name : []))),
    );
  }
  return new Set(names.flat());
}

async function surroundingsOf(
  access: ArchiveAccess,
  read: ReadSuite,
  suite: string,
  scratch: string,
): Promise<Surroundings> {
  const { programs, reporter, archive } = access;
  const base = readSettings(archive).bases[suite];
  if (!base) return { ownNames: await namesEverHeld(access, read) };
  const fetches = new Map(
    readSuiteShape(archive, suite).architectures.map((architecture) => [
      architecture,
      once(() => fetchBinaryIndexes(programs, reporter, { ...base, architecture }, scratch)),
    ]),
  );
  return { baseIndexes: async (architecture) => (await fetches.get(architecture)?.()) ?? [] };
}

export function findBreakage(
  access: ArchiveAccess,
  read: ReadSuite,
  suite: string,
  steps: readonly Step[],
): Promise<Breakage[]> {
  return withScratchDirectory(tmpdir(), async (scratch) => {
    const before = await read(suite);
    return newlyUninstallable(access.programs, {
      before,
      after: contentsAfter(before, suite, steps),
      architectures: readSuiteShape(access.archive, suite).architectures,
      surroundings: await surroundingsOf(access, read, suite, scratch),
      scratch,
    });
  });
}

export function describeBreakage({ binary, architecture, reason }: Breakage): string {
  return `${binary.name} ${binary.version} (${architecture}, from ${binary.sourceName}): ${reason}`;
}
