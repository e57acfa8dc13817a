import { existsSync, mkdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { DgitError } from '../system/error.ts';
import { listDirectory, writeFileAtomically } from '../system/files.ts';
import type { Programs } from '../system/programs.ts';
import type { Reporter } from '../system/reporter.ts';
import { addComponents, componentsInUse, configureReprepro, USUAL_COMPONENTS } from './distributions.ts';
import {
  findLocalArchive,
  isLocalDistroName,
  isLocalSuiteName,
  PARTS,
  pathIn,
  suiteNames,
  writeMarker,
  type LocalArchive,
} from './layout.ts';
import { withArchiveLock } from './repair.ts';
import { type ArchiveSettings, writeSettings } from './settings.ts';
import { reconnectTeam } from './team/authorized-keys.ts';
import { writeScripts } from './upgrade.ts';

const DEFAULT_DISTRO = 'local';

/** The archive that `directory` is to hold: a new one, or the one that is there with any further suites. */
export function planLocalArchive(
  directory: string,
  distroName: string | undefined,
  suiteList: readonly string[],
): LocalArchive {
  if (/[\0-\x1f\x7f\ufffd]/.test(directory)) {
    throw new DgitError(`${directory} has characters that git and dput cannot keep in their settings`, {
      hint: 'Choose a directory whose path is UTF-8, without control characters.',
    });
  }
  const existing = findLocalArchive(directory);
  if (!existing) requireUnused(directory);
  const distro = distroName ?? existing?.distro ?? DEFAULT_DISTRO;
  if (existing && existing.distro !== distro) {
    throw new DgitError(
      `${directory} is already the archive of the distro ${existing.distro}, whose name is in its tags`,
      {
        hint: `Leave out --distro, or give ${distro} a directory of its own.`,
      },
    );
  }
  const known = existing ? suiteNames(existing) : new Map<string, string>();
  const wanted = [...(existing?.suites ?? []), ...suiteList.filter((suite) => !known.has(suite))];
  const [first = distro.toLowerCase(), ...others] = new Set(wanted);
  const bad = isLocalDistroName(distro)
    ? [first, ...others].find((suite): boolean => !isLocalSuiteName(suite))
    : distro;
  if (bad !== undefined) {
    throw new DgitError(`"${bad}" cannot name a distro or a suite`, {
      kind: 'usage',
      hint: 'Use lower-case letters and digits, with + - or . between them.',
    });
  }
  return { directory, distro, suites: [first, ...others] };
}

function requireUnused(directory: string): void {
  const isFile = existsSync(directory) && !statSync(directory).isDirectory();
  if (isFile || listDirectory(directory).some((name) => ![PARTS.lock, 'lost+found'].includes(name))) {
    throw new DgitError(`${directory} is neither a local archive nor an empty directory`, {
      hint: 'Name a directory that does not exist yet.',
    });
  }
}

/** What `init` is told besides the archive's identity. */
export interface Additions {
  /** Undefined leaves them as they are. */
  readonly settings?: ArchiveSettings;
  readonly components?: readonly string[];
}

/** Makes whatever the archive lacks, so that running it again finishes an interrupted run. Packages and key are kept. */
export async function createLocalArchive(
  programs: Programs,
  reporter: Reporter,
  archive: LocalArchive,
  { settings, components = [] }: Additions = {},
): Promise<void> {
  programs.requireInstalled('reprepro', 'gpg', 'flock');
  await withArchiveLock(programs, reporter, archive, async () => {
    writeMarker(archive);
    if (settings) writeSettings(archive, settings);
    for (const part of ['incoming', 'index', 'mirror'] as const) mkdirSync(pathIn(archive, part), { recursive: true });
    for (const [name, suite] of suiteNames(archive))
      writeFileAtomically(pathIn(archive, 'index', `suite.${name}`), `${suite}\n`);
    writeRepositoryTemplate(pathIn(archive, 'repositories', '_template'));
    await writeScripts(archive, async () => {
      const ownComponents = componentsInUse(archive).filter((name) => !USUAL_COMPONENTS.includes(name));
      await Promise.all([makeKey(programs, archive), configureReprepro(programs, archive)]);
      addComponents(archive, [...new Set([...ownComponents, ...components])]);
      for (const action of ['export', 'createsymlinks'])
        await programs.run('reprepro', ['--basedir', archive.directory, action]);
    });
    await reconnectTeam(programs, reporter, archive);
  });
}

/** Not `git init`, which would bring in the user's templates and choice of hash. */
function writeRepositoryTemplate(template: string): void {
  for (const name of ['objects', 'refs']) mkdirSync(join(template, name), { recursive: true });
  writeFileAtomically(join(template, 'HEAD'), 'ref: refs/heads/master\n');
  const core = `[core]\n\trepositoryformatversion = 0\n\tbare = true\n\thooksPath = ../../${PARTS.scripts}\n`;
  // Keeping a pack as it arrives is far quicker than writing a file for each object.
  writeFileAtomically(join(template, 'config'), `${core}[receive]\n\tunpackLimit = 1\n`);
}

async function makeKey(programs: Programs, archive: LocalArchive): Promise<void> {
  mkdirSync(pathIn(archive, 'gnupgHome'), { recursive: true, mode: 0o700 });
  const gpg = async (...args: string[]): Promise<Buffer> =>
    (await programs.run(pathIn(archive, 'scripts', 'with-key'), ['gpg', '--quiet', '--batch', '--no-tty', ...args]))
      .stdout;
  let key = await gpg('--export');
  if (key.length === 0) {
    await gpg(
      '--passphrase',
      '',
      '--quick-generate-key',
      `Archive key of ${archive.distro}`,
      'ed25519',
      'sign',
      'never',
    );
    key = await gpg('--export');
  }
  writeFileAtomically(pathIn(archive, 'publicKey'), key);
}
