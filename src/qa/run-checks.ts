// The one mechanism of `dgit check`, `push-source --check` and `dgit rebuild`.
import { existsSync, mkdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { installCommand } from '../system/debian-packages.ts';
import { errorMessage } from '../system/error.ts';
import type { Programs } from '../system/programs.ts';
import type { Reporter } from '../system/reporter.ts';
import { withScratchDirectory } from '../system/scratch.ts';
import type { Check } from './check.ts';
import { lintian } from './checks/lintian.ts';
import { broken, CHECK_NAMES, type CheckName, type CheckResult, skipped } from './results.ts';
import type { CheckSettings } from './settings.ts';
import { readSubject } from './subject.ts';
import { ToolLog } from './tool-log.ts';

const CHECKS: Partial<Record<CheckName, Check>> = { lintian };

export interface CheckRequest {
  /** A .dsc or .changes, with the files that it lists beside it. */
  readonly file: string;
  readonly checks: readonly CheckName[];
  readonly settings: CheckSettings;
  /** Gets CHECK.log for each check that runs. */
  readonly logDirectory: string;
  /** Gets the binaries that `build` makes, and their .changes. Without it they are thrown away. */
  readonly outputDirectory?: string;
  /** Kills the running tool and all that it started. That check and the later ones end in `error`. */
  readonly signal?: AbortSignal;
}

export interface CheckReport {
  readonly results: readonly CheckResult[];
  /** The .changes that `build` left in the output directory. It lists no source. */
  readonly builtChanges?: string;
}

/** Rejects only if the package's files are unreadable or damaged. */
export async function runChecks(programs: Programs, reporter: Reporter, request: CheckRequest): Promise<CheckReport> {
  const subject = await readSubject(resolve(programs.cwd, request.file));
  const { settings } = request;
  const limit = settings.timeLimitSeconds;
  const signal = AbortSignal.any([request.signal ?? [], limit ? AbortSignal.timeout(limit * 1000) : []].flat());
  mkdirSync(request.logDirectory, { recursive: true });
  const results: CheckResult[] = [];
  for (const name of CHECK_NAMES.filter((each) => request.checks.includes(each))) {
    const started = Date.now();
    const check = CHECKS[name];
    const log = new ToolLog(programs, resolve(join(request.logDirectory, `${name}.log`)), signal);
    rmSync(log.path, { force: true });
    const missing = check?.programs.find((program) => !programs.isInstalled(program));
    const verdict =
      !check || missing
        ? skipped(missing ? `${missing} is not installed: ${installCommand(missing)}` : 'this version lacks the check')
        : await withScratchDirectory(tmpdir(), (scratch) =>
            check.run({ programs, reporter, settings, subject, log, signal, scratch, outputDirectory: scratch }),
          ).catch((error: unknown) => broken(errorMessage(error)));
    results.push({
      package: subject.source,
      version: subject.version,
      check: name,
      ...verdict,
      seconds: (Date.now() - started) / 1000,
      log: existsSync(log.path) ? log.path : undefined,
    });
  }
  return { results };
}
