// `dgit archive init` and `dgit archive add`: making an archive of one's own, and putting packages into it.
import { realpathSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { createLocalArchive, planLocalArchive } from '../local-archive/create.ts';
import { include, type Inclusion, planInclusion } from '../local-archive/include.ts';
import { aptKeyPath, aptSourcesLine, type LocalArchive, openLocalArchive, pathIn } from '../local-archive/layout.ts';
import { planRegistration, register, type Registration } from '../local-archive/register.ts';
import { type Host, loadConfig } from '../packaging/host.ts';
import { unlessMissing } from '../system/files.ts';
import { command } from '../system/shell.ts';

export interface InitRequest {
  readonly directory: string;
  readonly distro?: string;
  /** By default there is one, with the distro's name. */
  readonly suites: readonly string[];
}

export interface InitPlan {
  readonly archive: LocalArchive;
  readonly registration: Registration;
}

/** One spelling for a directory, whether or not it exists yet. */
function canonicalPath(path: string): string {
  return unlessMissing(() => realpathSync(path)) ?? join(canonicalPath(dirname(path)), basename(path));
}

export async function planInit(host: Host, { directory, distro, suites }: InitRequest): Promise<InitPlan> {
  const { cwd, env } = host.programs;
  const archive = planLocalArchive(canonicalPath(resolve(cwd, directory)), distro, suites);
  return { archive, registration: planRegistration(await loadConfig(host, 'global'), env.HOME ?? homedir(), archive) };
}

export function archiveTitle({ distro, directory, suites }: LocalArchive): string {
  return `the archive of the distro ${distro} in ${directory} (suites: ${suites.join(' ')})`;
}

export function describeInit({ reporter }: Host, { archive, registration }: InitPlan): void {
  reporter.info(`would set up ${archiveTitle(archive)}, and its upload target in ${registration.dputFile.path}`);
  for (const setting of registration.settings) reporter.info(`would run: ${command`git config --global ${setting}`}`);
  for (const warning of registration.warnings) reporter.warn(`after a real run, ${warning}`);
}

export async function applyInit({ programs, reporter }: Host, { archive, registration }: InitPlan): Promise<void> {
  await createLocalArchive(programs, reporter, archive);
  await register(programs, registration);
  for (const warning of registration.warnings) reporter.warn(warning);
}

export function howToUseArchive({ archive, registration }: InitPlan): string {
  const [suite] = archive.suites;
  const dgit = registration.takenSuites.includes(suite) ? command`dgit -d ${archive.distro}` : 'dgit';
  const [key, aptKey] = [pathIn(archive, 'publicKey'), aptKeyPath(archive)];
  return [
    `Add a package:  ${command`dgit archive add ${archive.directory} FILE.dsc`}`,
    `Clone it:       ${dgit} clone PACKAGE ${suite}`,
    `Upload to it:   ${dgit} push-source, with "${suite}" as the suite in debian/changelog`,
    ...(key === aptKey ? [] : [`Give apt a key: ${command`sudo install -D -m 644 ${key} ${aptKey}`}`]),
    `Install from it, with this in a file such as /etc/apt/sources.list.d/${archive.distro}.list:`,
    ...archive.suites.map((each) => aptSourcesLine(archive, each)),
    '',
  ].join('\n');
}

export interface AddRequest {
  readonly directory: string;
  /** Each is a .dsc or a .changes. */
  readonly files: readonly string[];
  /** By default that of a .changes, or else the archive's first. */
  readonly suites: readonly string[];
}

export interface AddPlan {
  readonly archive: LocalArchive;
  readonly inclusions: readonly Inclusion[];
}

/** Every file is verified before any goes in. */
export async function planAdd({ programs }: Host, { directory, files, suites }: AddRequest): Promise<AddPlan> {
  const archive = openLocalArchive(resolve(programs.cwd, directory));
  const inclusions: Inclusion[] = [];
  for (const file of files) {
    for (const suite of suites.length > 0 ? suites : [undefined])
      inclusions.push(await planInclusion(programs, archive, resolve(programs.cwd, file), suite));
  }
  return { archive, inclusions };
}

export async function describeAdd({ reporter }: Host, { archive, inclusions }: AddPlan): Promise<void> {
  for (const { title, suite, rewritten } of inclusions) {
    if (rewritten) reporter.info(`the .dsc of ${title} would go in unsigned and ${rewritten.reason}`);
    reporter.info(`would add ${title} to the suite ${suite} of ${archive.distro}`);
  }
}

export async function applyAdd({ programs, reporter }: Host, { archive, inclusions }: AddPlan): Promise<void> {
  for (const inclusion of inclusions) {
    const { title, suite, rewritten } = inclusion;
    if (rewritten) reporter.info(`the .dsc of ${title} goes in unsigned and ${rewritten.reason}`);
    await include(programs, reporter, archive, inclusion);
    reporter.info(`dgit ok: ${title} is in the suite ${suite} of ${archive.distro}`);
  }
}
