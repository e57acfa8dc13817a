// `dgit archive join`: setting up a member's side of a team's archive.
import { homedir } from 'node:os';
import { resolve } from 'node:path';
import { joinedKey } from '../../archive/joined-archive.ts';
import { configurationError } from '../../config/git-config.ts';
import { readLimits } from '../../config/limits.ts';
import { pathIn } from '../../local-archive/layout.ts';
import { planJoinedRegistration, register, type Registration } from '../../local-archive/register.ts';
import { uploadHost } from '../../local-archive/scripts.ts';
import {
  describeArchive,
  type Description,
  findJoinedArchive,
  formatAddress,
  joinedAt,
  parseAddress,
  writeJoinedArchive,
} from '../../local-archive/team/joined.ts';
import { type Host, loadConfig } from '../../packaging/host.ts';
import { readFileIfExists } from '../../system/files.ts';
import { command } from '../../system/shell.ts';

export interface JoinRequest {
  /** `[USER@]HOST:DIR`. */
  readonly address: string;
  /** The ssh program and options to keep for this archive. By default those of an earlier `join`, or else plain ssh. */
  readonly ssh?: readonly string[];
  /** For this run only. */
  readonly extraSshOptions: readonly string[];
}

export interface JoinPlan extends Description {
  readonly registration: Registration;
}

/** A distro's name may pass to another address only with its key, which shows that it is the same archive. */
function warningsAboutFormer(directory: string | undefined, { archive, publicKey }: Description): string[] {
  const former = directory === undefined ? undefined : findJoinedArchive(directory);
  if (!former || readFileIfExists(pathIn(former, 'publicKey'))?.equals(publicKey) !== false) return [];
  if (formatAddress(former) === formatAddress(archive)) return ["the archive's key is not the one that it had before"];
  throw configurationError(
    `the distro ${archive.distro} is already another team's archive, at ${formatAddress(former)}`,
    `To leave that one: ${command`git config --global --remove-section dgit-distro.${archive.distro}`}`,
  );
}

export async function planJoin(host: Host, request: JoinRequest): Promise<JoinPlan> {
  const config = await loadConfig(host, 'global');
  const programs = host.programs.with({ limits: readLimits(config) });
  const address = parseAddress(request.address);
  const [program = 'ssh', ...options] = request.ssh ?? joinedAt(programs, address)?.ssh ?? [];
  const ssh = [program.includes('/') ? resolve(programs.cwd, program) : program, ...options];
  const answer = await describeArchive(programs, address, [...ssh, ...request.extraSshOptions]);
  const description = { ...answer, archive: { ...answer.archive, ssh } };
  const warnings = warningsAboutFormer(config.get(joinedKey(answer.archive.distro)), description);
  const registration = planJoinedRegistration(config, programs.env.HOME ?? homedir(), description.archive);
  return { ...description, registration: { ...registration, warnings: [...warnings, ...registration.warnings] } };
}

export function joinedTitle({ archive, member }: JoinPlan): string {
  return `the distro ${archive.distro} at ${formatAddress(archive)} as ${member} (suites: ${archive.suites.join(' ')})`;
}

export function describeJoin({ reporter }: Host, plan: JoinPlan): void {
  const { edits, settings, warnings, dputFile } = plan.registration;
  reporter.info(`would join ${joinedTitle(plan)}`);
  reporter.info(`would write its scripts in ${plan.archive.directory}, and its upload target in ${dputFile.path}`);
  for (const words of [...edits, ...settings]) reporter.info(`would run: ${command`git config --global ${words}`}`);
  for (const warning of warnings) reporter.warn(`after a real run, ${warning}`);
}

export async function applyJoin({ programs, reporter }: Host, plan: JoinPlan): Promise<void> {
  writeJoinedArchive(plan);
  await register(programs, plan.registration);
  for (const warning of plan.registration.warnings) reporter.warn(warning);
}

export function howToUseJoinedArchive({ archive, registration }: JoinPlan): string {
  const [suite] = archive.suites;
  const dgit = registration.takenSuites.includes(suite) ? command`dgit -d ${archive.distro}` : 'dgit';
  return [
    `Clone a package: ${dgit} clone PACKAGE ${suite}`,
    `Upload it:       ${dgit} push-source, with "${suite}" as the suite in debian/changelog`,
    `Or, without git: ${command`dput ${uploadHost(archive)} FILE.changes`}`,
    `The key for apt: ${pathIn(archive, 'publicKey')}`,
    '',
  ].join('\n');
}
