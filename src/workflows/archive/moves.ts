// What `dgit archive copy`, `remove` and `rollback` each make of a source package with its binaries.
import { compareVersions } from '../../debian/version.ts';
import { type ArchiveAccess, displaces, emptyHolding, type ReadSuite, type Step } from '../../local-archive/change.ts';
import { type Holding, lackingArchitectures, packagesOf } from '../../local-archive/contents.ts';
import { readSuiteShape } from '../../local-archive/distributions.ts';
import { entryKey, type KeptState, listKeptStates, readKeptHolding, versionOfState } from '../../local-archive/kept.ts';
import { readSettings } from '../../local-archive/settings.ts';
import { DgitError } from '../../system/error.ts';
import { command } from '../../system/shell.ts';

export interface Move {
  readonly step: Step;
  /** Each stops the move, unless that is forced. */
  readonly objections?: readonly DgitError[];
  readonly warnings?: readonly string[];
}

async function requireHolding(
  { archive }: ArchiveAccess,
  read: ReadSuite,
  suite: string,
  name: string,
): Promise<Holding> {
  const contents = await read(suite);
  const holding = contents.get(name);
  if (holding) return holding;
  const builder = [...contents.values()].find(({ binaries }) => binaries.some((binary) => binary.name === name));
  throw new DgitError(`the suite ${suite} has no source package ${name}`, {
    kind: 'absent',
    hint: builder
      ? `That is a binary package, which goes with its source. Name the source: ${builder.name}`
      : `See what it has: ${command`dgit archive list ${archive.directory}`}`,
  });
}

function titleOf(holding: Holding): string {
  return `${holding.name} ${versionOfState(packagesOf(holding))}`;
}

export async function planCopy(
  access: ArchiveAccess,
  read: ReadSuite,
  name: string,
  from: string,
  to: string,
): Promise<Move> {
  const { archive } = access;
  const origin = await requireHolding(access, read, from, name);
  const target = (await read(to)).get(name) ?? emptyHolding(name);
  const { architectures } = readSuiteShape(archive, to);
  const binaries = origin.binaries.filter(({ architecture }) => ['all', ...architectures].includes(architecture));
  const lacking = lackingArchitectures(origin, architectures);
  // What the target has for an architecture that was never built stays, as it does after a source upload.
  const staying = target.binaries.filter(
    (held) => lacking.includes(held.architecture) && !binaries.some((binary) => displaces(binary, held)),
  );
  const wanted = { name, source: origin.source ?? target.source, binaries: [...binaries, ...staying] };
  const [title, objections] = [titleOf(origin), [] as DgitError[]];

  const isNewer = packagesOf(target).some((held) =>
    packagesOf(wanted).some(
      (arriving) => displaces(arriving, held) && compareVersions(held.version, arriving.version) > 0,
    ),
  );
  if (isNewer) {
    const hint = `To go back to what ${to} had before: ${command`dgit archive rollback ${archive.directory} ${name} --suite ${to}`}`;
    objections.push(new DgitError(`${to} has ${titleOf(target)}, which is newer than ${title} in ${from}`, { hint }));
  }
  const unbuilt = `${title} has no binaries for ${lacking.join(' ')} in ${from}`;
  const isHalf = wanted.binaries.some(
    ({ architecture, sourceVersion }) => lacking.includes(architecture) && sourceVersion !== wanted.source?.version,
  );
  if (isHalf) {
    const hint = `Build them first: ${command`dgit archive build ${archive.directory} --suite ${from}`}`;
    objections.push(new DgitError(`${unbuilt}, so ${to} would have those of another version`, { hint }));
  }
  const step = { suite: to, wanted, action: `copy ${title} from ${from} to ${to}` };
  return { step, objections, warnings: lacking.length > 0 && !isHalf ? [unbuilt] : [] };
}

export async function planRemoval(access: ArchiveAccess, read: ReadSuite, name: string, suite: string): Promise<Move> {
  const holding = await requireHolding(access, read, suite, name);
  const action = `remove ${titleOf(holding)} from ${suite}`;
  return { step: { suite, wanted: emptyHolding(name), action, withdraws: packagesOf(holding)[0]?.sourceVersion } };
}

function nothingKept(
  { archive }: ArchiveAccess,
  suite: string,
  name: string,
  states: readonly KeptState[],
  version?: string,
): DgitError {
  const kept = [...new Set(states.map(({ packages }) => versionOfState(packages)))];
  const { keep } = readSettings(archive);
  return new DgitError(`the suite ${suite} has kept no ${version ?? 'earlier version'} of ${name}`, {
    hint:
      kept.length > 0
        ? `Name one of these with --to: ${kept.join(' ')}`
        : `It keeps the last ${keep} that were replaced. To take the package out: ${command`dgit archive remove ${archive.directory} ${name} --suite ${suite}`}`,
  });
}

/** Goes back to `version`, or else to the latest kept state that was not itself rolled back. */
export async function planRollback(
  access: ArchiveAccess,
  read: ReadSuite,
  name: string,
  suite: string,
  version?: string,
): Promise<Move> {
  const kept = listKeptStates(access.archive, suite, name);
  const now =
    kept.length > 0
      ? ((await read(suite)).get(name) ?? emptyHolding(name))
      : await requireHolding(access, read, suite, name);
  const held = new Set(packagesOf(now).map(entryKey));
  // An upload that was cut short can leave a copy of what the suite still has.
  const states = kept.filter(({ packages }) => packages.some((each) => !held.has(entryKey(each))));
  const current = versionOfState(packagesOf(now));
  if (version === current)
    return { step: { suite, wanted: now, action: `roll back ${name} to ${current} in ${suite}` } };
  const state = states.find(({ packages, wasRolledBack }) =>
    version === undefined ? !wasRolledBack : versionOfState(packages) === version,
  );
  if (!state) throw nothingKept(access, suite, name, states, version);
  const wanted = await readKeptHolding(access.programs, name, state);
  const change = `${name} ${current ? `from ${current} ` : ''}to ${versionOfState(state.packages)}`;
  const withdraws = now.source?.version === wanted.source?.version ? undefined : now.source?.version;
  return { step: { suite, wanted, action: `roll back ${change} in ${suite}`, withdraws, isRollback: true } };
}
