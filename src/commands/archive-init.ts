import { realpathSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { createLocalArchive, planLocalArchive } from '../archive/local/create.ts';
import { aptKeyPath, aptSourcesLine, type LocalArchive, pathIn } from '../archive/local/layout.ts';
import { planRegistration, register } from '../archive/local/register.ts';
import { loadConfig } from '../packaging/host.ts';
import { usageError } from '../system/error.ts';
import { unlessMissing } from '../system/files.ts';
import { shellQuote } from '../system/shell.ts';
import type { Invocation } from './invocation.ts';
import { hostOf } from './requests.ts';

/** One spelling for a directory, whether or not it exists yet. */
function canonicalPath(path: string): string {
  return unlessMissing(() => realpathSync(path)) ?? join(canonicalPath(dirname(path)), basename(path));
}

function nextSteps(archive: LocalArchive, takenSuites: readonly string[]): string {
  const [suite] = archive.suites;
  const dgit = takenSuites.includes(suite) ? `dgit -d ${archive.distro}` : 'dgit';
  const [key, aptKey] = [pathIn(archive, 'publicKey'), aptKeyPath(archive)];
  return [
    `Add a package:  dgit archive add ${shellQuote([archive.directory])} FILE.dsc`,
    `Clone it:       ${dgit} clone PACKAGE ${suite}`,
    `Upload to it:   ${dgit} push-source, with "${suite}" as the suite in debian/changelog`,
    ...(key === aptKey ? [] : [`Give apt a key: sudo install -D -m 644 ${shellQuote([key, aptKey])}`]),
    `Install from it, with this in a file such as /etc/apt/sources.list.d/${archive.distro}.list:`,
    ...archive.suites.map((each) => aptSourcesLine(archive, each)),
    '',
  ].join('\n');
}

export async function run(invocation: Invocation): Promise<void> {
  const {
    operands: [given],
    options,
    ownOptions,
    programs,
    reporter,
    print,
  } = invocation;
  if (!given) throw usageError(invocation, 'the name of the directory is empty');
  const directory = canonicalPath(resolve(programs.cwd, given));
  const distro = ownOptions.get('--distro')?.at(-1) ?? options.distro;
  const archive = planLocalArchive(directory, distro, ownOptions.get('--suite') ?? []);
  const registration = planRegistration(
    await loadConfig(hostOf(invocation), 'global'),
    programs.env.HOME ?? homedir(),
    archive,
  );
  const summary = `the archive of the distro ${archive.distro} in ${directory} (suites: ${archive.suites.join(' ')})`;

  if (options.run !== 'real') {
    reporter.info(`would set up ${summary}, and its upload target in ${registration.dputFile.path}`);
    for (const setting of registration.settings) reporter.info(`would run: git config --global ${shellQuote(setting)}`);
    for (const warning of registration.warnings) reporter.warn(`after a real run, ${warning}`);
    return;
  }
  await createLocalArchive(programs, reporter, archive);
  await register(programs, registration);
  for (const warning of registration.warnings) reporter.warn(warning);

  print(nextSteps(archive, registration.takenSuites));
  reporter.info(`dgit ok: set up ${summary}`);
}
