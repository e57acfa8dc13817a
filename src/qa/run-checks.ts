// The one mechanism of `dgit check`, `push-source --check` and `dgit rebuild`.
import { existsSync, mkdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { installCommand } from '../system/debian-packages.ts';
import { errorMessage } from '../system/error.ts';
import type { Programs } from '../system/programs.ts';
import type { Reporter } from '../system/reporter.ts';
import { withScratchDirectory } from '../system/scratch.ts';
import type { Check, CheckContext, CheckSettings, Packaging } from './check.ts';
import { autopkgtest } from './checks/autopkgtest.ts';
import { build } from './checks/build.ts';
import { debdiff } from './checks/debdiff.ts';
import { desktop } from './checks/desktop.ts';
import { install } from './checks/install.ts';
import { lintian } from './checks/lintian.ts';
import { provenance } from './checks/provenance.ts';
import { reverseBuilds } from './checks/reverse-builds.ts';
import { NAMESPACE_PROGRAMS, whyNoNamespace } from './chroot/user-namespace.ts';
import { readPackageUnderCheck, withBuiltBinaries } from './package-under-check.ts';
import { ALL_CHECKS, broken, CHECK_NAMES, type CheckName, type CheckResult, skipped, type Verdict } from './results.ts';
import { ToolLog } from './tool-log.ts';

const CHECKS: Readonly<Record<CheckName, Check>> = {
  build,
  lintian,
  desktop,
  install,
  autopkgtest,
  debdiff,
  provenance,
  'reverse-builds': reverseBuilds,
};

export interface CheckRequest {
  /** A .dsc or .changes, with the files that it lists beside it. */
  readonly file: string;
  /** `build` joins them if one needs binaries and the file has none. */
  readonly checks: readonly CheckName[];
  readonly settings: CheckSettings;
  readonly packaging?: Packaging;
  /** Gets CHECK.log for each check that runs. */
  readonly logDirectory: string;
  /** Gets the binaries that `build` makes, and their .changes. Without it they are thrown away. */
  readonly outputDirectory?: string;
  /** The checks after `build` then look at its binaries only if the file has none. */
  readonly keepsGivenBinaries?: boolean;
  /** Kills the running tool and all that it started. That check and the later ones end in `error`. */
  readonly signal?: AbortSignal;
}

export interface CheckReport {
  readonly results: readonly CheckResult[];
  /** The .changes that `build` left in the output directory. It lists no source. */
  readonly builtChanges?: string;
}

/** What the checks of one package share. */
type Run = Omit<CheckContext, 'log' | 'scratch'>;

/** The tools are Debian's own, some in sbin, and take none of the options that the user gave for other commands. */
function toolsOf(programs: Programs): Programs {
  const PATH = `${programs.env.PATH ?? '/usr/bin:/bin'}:/usr/sbin:/sbin`;
  const apt = ['apt-get', 'apt-cache'].map((name) => [name, programs.command(name)] as const);
  return programs.with({ env: { ...programs.env, PATH }, commands: new Map(apt) });
}

/** Why this user on this machine cannot run the check on any package, if so. */
export function machineExcuse(programs: Programs, name: CheckName): string | undefined {
  const check = CHECKS[name];
  const inChroot = check.needs.includes('chroot');
  const needed = [...check.programs, ...(inChroot ? NAMESPACE_PROGRAMS : [])];
  const missing = needed.find((program) => !toolsOf(programs).isInstalled(program));
  if (missing !== undefined) return `${missing} is not installed: ${installCommand(missing)}`;
  return inChroot ? whyNoNamespace() : undefined;
}

function excuseFor({ programs, settings, underCheck }: Run, name: CheckName): Verdict | undefined {
  const { needs, excuse } = CHECKS[name];
  if (needs.includes('source') && !underCheck.sourceFiles)
    return skipped('it needs the source, and the .changes has none');
  const own = excuse?.(underCheck, programs);
  if (own) return own;
  const reason = machineExcuse(programs, name);
  if (reason !== undefined) return skipped(reason);
  const lacksMirror = needs.includes('archive') && settings.mirror === undefined;
  return lacksMirror ? skipped('it needs a mirror: give --mirror=URL, or set check-mirror') : undefined;
}

function lacksBinaries({ underCheck }: Run, name: CheckName): boolean {
  return CHECKS[name].needs.includes('binaries') && underCheck.binaries.length === 0;
}

async function attempt(run: Run, name: CheckName, log: ToolLog): ReturnType<Check['run']> {
  try {
    run.signal.throwIfAborted();
    run.reporter.info(`checking ${run.underCheck.source} ${run.underCheck.version}: ${name}`);
    return await withScratchDirectory(tmpdir(), (scratch) => CHECKS[name].run({ ...run, log, scratch }));
  } catch (error) {
    return broken(errorMessage(run.signal.aborted ? run.signal.reason : error));
  }
}

function withoutBinaries(building: Verdict | undefined): Verdict {
  const why = building?.status === 'failed' ? 'the build failed' : building?.reason;
  return { ...skipped(`no binaries were built: ${why}`), nothingToCheck: building?.nothingToCheck };
}

async function runInTurn(first: Run, request: CheckRequest): Promise<CheckReport> {
  const { checks, logDirectory } = request;
  const takesBuilt = !request.keepsGivenBinaries || first.underCheck.binaries.length === 0;
  const mustBuild = checks.some((name) => lacksBinaries(first, name) && !excuseFor(first, name));
  const results: CheckResult[] = [];
  let run = first;
  let builtChanges: string | undefined;
  for (const name of CHECK_NAMES.filter((each) => checks.includes(each) || (each === 'build' && mustBuild))) {
    const started = performance.now();
    const log = new ToolLog(run.programs, join(logDirectory, `${name}.log`), run.signal);
    rmSync(log.path, { force: true });
    const excuse = excuseFor(run, name) ?? (lacksBinaries(run, name) ? withoutBinaries(results[0]) : undefined);
    const { built, ...verdict } = excuse ? { ...excuse, built: undefined } : await attempt(run, name, log);
    if (built !== undefined) {
      builtChanges = built;
      if (takesBuilt) run = { ...run, underCheck: await withBuiltBinaries(run.underCheck, built) };
    }
    results.push({
      package: run.underCheck.source,
      version: run.underCheck.version,
      check: name,
      ...verdict,
      seconds: Math.round(performance.now() - started) / 1000,
      log: existsSync(log.path) ? log.path : undefined,
    });
  }
  return { results, builtChanges };
}

/** Rejects only if the package's files are unreadable or damaged, or the logs cannot be written. */
export async function runChecks(programs: Programs, reporter: Reporter, request: CheckRequest): Promise<CheckReport> {
  const absolute = (path: string): string => resolve(programs.cwd, path);
  const { settings, packaging, outputDirectory: kept } = request;
  const isOneOfAll = ALL_CHECKS.every((name) => request.checks.includes(name));
  const underCheck = await readPackageUnderCheck(absolute(request.file));
  const logDirectory = absolute(request.logDirectory);
  mkdirSync(logDirectory, { recursive: true });

  const clock = new AbortController();
  const signal = request.signal ? AbortSignal.any([request.signal, clock.signal]) : clock.signal;
  const limit = settings.timeLimitSeconds;
  const timer = limit && setTimeout(() => clock.abort(new Error(`the time limit of ${limit} s ran out`)), limit * 1000);
  const runInto = (outputDirectory: string): Promise<CheckReport> =>
    runInTurn(
      { programs: toolsOf(programs), reporter, settings, underCheck, packaging, isOneOfAll, signal, outputDirectory },
      { ...request, logDirectory },
    );
  try {
    if (kept !== undefined) return await runInto(absolute(kept));
    return { results: (await withScratchDirectory(tmpdir(), runInto)).results };
  } finally {
    clearTimeout(timer);
  }
}
