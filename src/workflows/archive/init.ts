// `dgit archive init`: makes an archive of one's own, or changes its settings.
import { realpathSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { withoutPassword } from '../../archive/url.ts';
import { type Additions, createLocalArchive, planLocalArchive } from '../../local-archive/create.ts';
import { readSuiteShape } from '../../local-archive/distributions.ts';
import { aptKeyPath, aptSourcesLine, type LocalArchive, isLocalSuiteName, pathIn } from '../../local-archive/layout.ts';
import { planRegistration, register, type Registration } from '../../local-archive/register.ts';
import { type Host, loadConfig } from '../../packaging/host.ts';
import { DgitError } from '../../system/error.ts';
import { unlessMissing } from '../../system/files.ts';
import { command } from '../../system/shell.ts';
import { planSettings, type SettingsRequest } from './init-settings.ts';

export interface InitRequest extends SettingsRequest {
  readonly directory: string;
  readonly distro?: string;
  /** By default there is one, with the distro's name. */
  readonly suites: readonly string[];
  /** Besides the usual ones. */
  readonly components?: readonly string[];
}

export interface InitPlan extends Additions {
  readonly archive: LocalArchive;
  readonly registration: Registration;
}

/** One spelling for a directory, whether or not it exists yet. */
function canonicalPath(path: string): string {
  return unlessMissing(() => realpathSync(path)) ?? join(canonicalPath(dirname(path)), basename(path));
}

export async function planInit(host: Host, request: InitRequest): Promise<InitPlan> {
  const { directory, distro, suites, components = [] } = request;
  const { cwd, env } = host.programs;
  const archive = planLocalArchive(canonicalPath(resolve(cwd, directory)), distro, suites);
  const bad = components.find((name): boolean => !isLocalSuiteName(name));
  if (bad !== undefined) {
    throw new DgitError(`"${bad}" cannot name a component`, {
      kind: 'usage',
      hint: 'Use lower-case letters and digits, with + - or . between them.',
    });
  }
  const settings = planSettings(cwd, archive, suites, request);
  const registration = planRegistration(await loadConfig(host, 'global'), env.HOME ?? homedir(), archive);
  return { archive, registration, settings, components };
}

export function archiveTitle({ distro, directory, suites }: LocalArchive): string {
  return `the archive of the distro ${distro} in ${directory} (suites: ${suites.join(' ')})`;
}

function settingsInWords({ settings, components = [] }: InitPlan): string[] {
  return [
    ...components.map((name) => `the component ${name} in each suite`),
    ...(settings ? [`up to ${settings.keep} replaced versions of each package in each suite`] : []),
    ...Object.entries(settings?.bases ?? {}).map(
      ([suite, base]) => `${base.suite} from ${withoutPassword(base.mirror)} as the base of ${suite}`,
    ),
    ...(settings?.checks ? [`the checks ${settings.checks} for its builds`] : []),
  ];
}

export function describeInit({ reporter }: Host, plan: InitPlan): void {
  const { archive, registration } = plan;
  reporter.info(`would set up ${archiveTitle(archive)}, and its upload target in ${registration.dputFile.path}`);
  for (const words of settingsInWords(plan)) reporter.info(`it would have ${words}`);
  for (const setting of registration.settings) reporter.info(`would run: ${command`git config --global ${setting}`}`);
  for (const warning of registration.warnings) reporter.warn(`after a real run, ${warning}`);
}

export async function applyInit({ programs, reporter }: Host, plan: InitPlan): Promise<void> {
  const { archive, registration } = plan;
  await createLocalArchive(programs, reporter, archive, plan);
  for (const words of settingsInWords(plan)) reporter.info(`the archive has ${words}`);
  await register(programs, registration);
  for (const warning of registration.warnings) reporter.warn(warning);
}

export function howToUseArchive({ archive, registration }: InitPlan): string {
  const [suite] = archive.suites;
  const dgit = registration.takenSuites.includes(suite) ? command`dgit -d ${archive.distro}` : 'dgit';
  const others = readSuiteShape(archive, suite).components.filter((name) => name !== 'main');
  const [key, aptKey] = [pathIn(archive, 'publicKey'), aptKeyPath(archive)];
  return [
    `Add a package:  ${command`dgit archive add ${archive.directory} FILE.dsc`}`,
    `Clone it:       ${dgit} clone PACKAGE ${suite}`,
    `Upload to it:   ${dgit} push-source, with "${suite}" as the suite in debian/changelog`,
    ...(key === aptKey ? [] : [`Give apt a key: ${command`sudo install -D -m 644 ${key} ${aptKey}`}`]),
    ...(others.length > 0 ? [`Components:     main, and if you add them to the lines below: ${others.join(' ')}`] : []),
    `Install from it, with this in a file such as /etc/apt/sources.list.d/${archive.distro}.list:`,
    ...archive.suites.map((each) => aptSourcesLine(archive, each)),
    '',
  ].join('\n');
}
