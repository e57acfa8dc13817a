// The archive's report: index.html for people and results.json for programs, with a row for each package, suite and
// architecture.
import { join } from 'node:path';
import type { LocalArchive } from '../../../local-archive/layout.ts';
import { jobDirectoryName } from '../../../qa/rebuild/records.ts';
import { writeTablePage } from '../../../qa/rebuild/report/page.ts';
import type { Finding } from '../../../qa/results.ts';
import { compareBytes } from '../../../system/bytes.ts';
import { readFileIfExists, writeFileAtomically } from '../../../system/files.ts';
import { inBuilds, jobsPath } from './places.ts';
import type { Place } from './requests.ts';
import type { BuildContext, Item, NextStep } from './survey.ts';
import { versionOf } from './tasks.ts';

const FORMAT = 1;
const RESULTS_FILE = 'results.json';
export const PAGE_FILE = 'index.html';
export const BUILD_STATUSES = ['published', 'building', 'waiting', 'failed'] as const;

export interface BuildResult extends Place {
  readonly version: string;
  readonly status: (typeof BUILD_STATUSES)[number];
  readonly reason?: string;
  /** A check broke or was skipped, which says nothing about the package. */
  readonly lacksVerdict?: boolean;
  readonly worker?: string;
  readonly seconds: number;
  readonly findings: readonly Finding[];
  /** Paths from the report's directory. */
  readonly logs: readonly string[];
}

function statusOf(next: NextStep): Pick<BuildResult, 'status' | 'reason' | 'lacksVerdict'> {
  switch (next.kind) {
    case 'none':
      return { status: 'published' };
    case 'building':
      return { status: 'building' };
    case 'wait':
      return { status: 'waiting', reason: next.reason };
    case 'fail':
      return { status: 'failed', reason: next.reason, lacksVerdict: next.lacksVerdict || undefined };
    case 'build':
      return { status: 'waiting', reason: 'waits for its turn' };
    default:
      return { status: 'waiting', reason: 'waits to be published' };
  }
}

export function resultOf({ task, next, record }: Item): BuildResult {
  const results = record?.outcome.results ?? [];
  const names = results.flatMap(({ log, firstLog }) => [log ?? [], firstLog ?? []].flat());
  return {
    package: task.package,
    version: versionOf(task),
    suite: task.suite,
    architecture: task.architecture,
    ...statusOf(next),
    worker: record?.outcome.worker,
    seconds: Math.round(results.reduce((sum, { seconds }) => sum + seconds, 0) * 10) / 10,
    findings: results.flatMap(({ findings }) => findings),
    logs: record ? names.map((name) => join(jobsPath(task), 'logs', jobDirectoryName(record.job), name)) : [],
  };
}

/** The report is made anew at every run, so one that cannot be read is no loss. */
function readResults(archive: LocalArchive): BuildResult[] {
  try {
    const text = readFileIfExists(inBuilds(archive, RESULTS_FILE))?.toString() ?? '{}';
    const { version, results } = JSON.parse(text) as { version?: unknown; results: BuildResult[] };
    return version === FORMAT ? results.filter(({ findings, logs }) => [findings, logs].every(Array.isArray)) : [];
  } catch {
    return [];
  }
}

/** The suites that this run leaves alone keep their rows. */
export function writeReport({ archive, suites, checks }: BuildContext, fresh: readonly BuildResult[]): void {
  const isOther = ({ suite }: BuildResult): boolean => !suites.some(({ name }) => name === suite);
  const results = [...fresh, ...readResults(archive).filter(isOther)].sort(
    (a, b) => compareBytes(a.package, b.package) || archive.suites.indexOf(a.suite) - archive.suites.indexOf(b.suite),
  );
  const lines = results.map((result) => JSON.stringify(result)).join(',\n');
  const opening = JSON.stringify({ version: FORMAT, distro: archive.distro }).slice(0, -1);
  writeFileAtomically(inBuilds(archive, RESULTS_FILE), `${opening},"results":[\n${lines}\n]}\n`, { durable: false });
  const time = new Date().toISOString().slice(0, 16).replace('T', ' ');
  writeTablePage(inBuilds(archive), {
    heading: `Builds of the ${archive.distro} archive`,
    subheading: `Checks: ${checks.join(', ')}. As of ${time} UTC.`,
    part: 'suite',
    statuses: BUILD_STATUSES,
    rows: results.map((result) => ({ ...result, part: `${result.suite}/${result.architecture}` })),
  });
}
