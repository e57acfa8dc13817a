import { broken, type Finding, judge, type Severity, type Verdict } from '../results.ts';
import { describeFailure, machineFault, type ToolRun } from './tool-run.ts';
import { unmetDependencies } from './unmet-dependencies.ts';

interface Entry {
  readonly level: string;
  readonly headline: string;
  readonly details: readonly string[];
}

/** By what the headline says. The details of each are paths. */
const FILE_PROBLEMS: readonly (readonly [RegExp, string, string])[] = [
  [/purging left files on system/, 'file-left-after-purge', 'is still there after the purge'],
  [/files have disappeared/, 'file-lost-after-purge', "is another package's, and is gone after the purge"],
  [/files have been modified/, 'file-modified-after-purge', "is another package's, and differs after the purge"],
  [/debsums reports modifications/, 'shipped-file-modified', 'is not as the package shipped it'],
  [/Broken symlinks/, 'broken-symlink', 'points to nothing'],
];

/** The tags of adequate that mean that a program cannot start or that Policy's "must" is broken. */
const SERIOUS = ['library-not-found', 'missing-copyright-file', 'broken-binfmt-interpreter', 'broken-binfmt-detector'];

const PROGRESS = /^(?:Selecting|Preparing to|Unpacking|Setting up|Removing|Purging|Processing triggers|\(Reading) /;

const NO_UPGRADE: Finding = {
  check: 'install',
  severity: 'info',
  tag: 'upgrade-not-tested',
  message: 'the archive has no version to upgrade from',
};

function entriesOf(log: string): Entry[] {
  const entries = log.matchAll(/^(?:\d+h)?\d+m[\d.]+s ([A-Z]+): (.*)((?:\n {2}.*)*)/gm);
  return Array.from(entries, ([, level = '', headline = '', rest = '']) => ({
    level,
    headline,
    details: rest.split('\n').flatMap((line) => line.trim() || []),
  }));
}

function adequateFindings({ details }: Entry): Finding[] {
  return details.flatMap((line): Finding[] => {
    const [, binary, tag, message = ''] = /^([-+.a-z0-9]+)(?::\w+)?: ([-a-z]+) ?(.*)/.exec(line) ?? [];
    if (tag === undefined) return [];
    const severity = SERIOUS.includes(tag) ? 'error' : 'warning';
    return [{ check: 'install', severity, tag, message: message || tag, binary, file: /^\/(\S+)/.exec(message)?.[1] }];
  });
}

function commandFinding({ headline, details }: Entry, upgrading: boolean): Finding {
  const removing = /'(?:remove|purge|--purge|--remove)'/.test(headline);
  const unmet = unmetDependencies(details.map((line) => ` ${line}\n`).join(''));
  const complaint = details.findIndex((line) => line.startsWith('dpkg: error processing'));
  // dpkg's reason follows its complaint, unless its progress comes between them.
  const cause = complaint < 0 ? details.at(-1) : details.slice(complaint + 1).find((line) => !PROGRESS.test(line));
  const action = removing ? 'removal' : upgrading ? 'upgrade' : 'installation';
  return {
    check: 'install',
    severity: 'error',
    tag: unmet === undefined ? `${action}-failed` : 'unsatisfiable-dependencies',
    message: unmet ?? cause ?? headline,
    binary: /^dpkg: error processing package ([-+.a-z0-9]+)/.exec(details[complaint] ?? '')?.[1],
  };
}

function findingsOf(entry: Entry, upgrading: boolean): Finding[] {
  const { level, headline, details } = entry;
  if (headline.includes('Inadequate results from running adequate')) return adequateFindings(entry);
  // Each of these only sums up the entries before it.
  if (/^(?:FAIL: Installation|piuparts run ends|.*Running adequate resulted)/.test(headline)) return [];
  if (headline.startsWith('Command failed')) return level === 'ERROR' ? [commandFinding(entry, upgrading)] : [];
  const isWarning = /^(?:WARN|Warning):/.test(headline);
  if (level !== 'ERROR' && !isWarning) return [];
  const severity: Severity = isWarning ? 'warning' : 'error';
  const [, tag, message] = FILE_PROBLEMS.find(([pattern]) => pattern.test(headline)) ?? [];
  if (tag === undefined || message === undefined || details.length === 0) {
    const said = [headline.replace(/^\w+: /, ''), ...details.slice(0, 3)].join(' ');
    return [{ check: 'install', severity, tag: `piuparts-${severity}`, message: said }];
  }
  return details.map((line) => {
    const path = line.replace(/^.*?\/tmp\/tmp\w+(?=\/)/, '').replace(/^\/|\/?(?:\t| -> | \(from ).*/g, '');
    return { check: 'install', severity, tag, message, file: path };
  });
}

export function judgePiupartsLog(run: ToolRun): Verdict {
  const entries = entriesOf(run.output);
  const findings = new Map<string, Finding>();
  // Until a test copies the new package in, only the chroot or the archive's version can be at fault.
  let [started, upgrading] = [false, false];
  let setback: string | undefined;
  for (const entry of entries) {
    if (/^Copying \S+\.deb\b/.test(entry.headline)) started = true;
    if (entry.headline.startsWith('apt-cache knows about')) [started, upgrading] = [false, true];
    if (entry.headline.startsWith('Created temporary directory')) [started, upgrading] = [false, false];
    const found = findingsOf(entry, upgrading);
    if (started) for (const finding of found) findings.set(JSON.stringify(finding), finding);
    else if (found[0]?.severity === 'error') {
      setback ??= `cannot ${upgrading ? "install the archive's version" : 'prepare the chroot'}: ${found[0].message}`;
    }
  }
  const isNew = entries.some(({ headline }) => headline.startsWith("Can't test upgrade"));
  const verdict = judge([...findings.values(), ...(isNew ? [NO_UPGRADE] : [])]);
  if (run.status === 0 && entries.at(-2)?.headline === 'PASS: All tests.') return verdict;
  const fault = machineFault(run.output);
  if (fault !== undefined) return broken(fault);
  return verdict.status === 'failed' ? verdict : broken(setback ?? describeFailure('piuparts', run), verdict.findings);
}
