import { dirname, join } from 'node:path';
import { printable } from '../../system/bytes.ts';
import { type CheckResult, type Finding, overallOutcome, SEVERITIES } from '../results.ts';

/** The most findings shown for one tag; the log and the other formats have them all. */
const MOST_SHOWN = 10;

/** A package's text must not be able to steer the terminal, nor to pass for a line of ours. */
function oneLine(text: string): string {
  return printable(text).replaceAll('\n', '\\x0a');
}

function describeFinding({ severity, tag, message, binary, file, line }: Finding): string {
  const place = [binary ?? [], file === undefined ? [] : `${binary ? '/' : ''}${file}${line ? `:${line}` : ''}`].flat();
  const saysMore = message !== tag.replaceAll('-', ' ');
  return `  ${[severity, tag, place.join(' ') || [], saysMore ? message : []].flat().join(': ')}`;
}

function describeFindings({ findings, log = '' }: CheckResult): string[] {
  const withLogs = (finding: Finding): string[] => [
    describeFinding(finding),
    ...(finding.logs ?? []).map((name) => `    log: ${join(dirname(log), name)}`),
  ];
  return SEVERITIES.flatMap((severity) => {
    const byTag = new Map<string, Finding[]>();
    for (const finding of findings.filter((each) => each.severity === severity)) {
      if (!byTag.get(finding.tag)?.push(finding)) byTag.set(finding.tag, [finding]);
    }
    return [...byTag].flatMap(([tag, alike]) => {
      // A file that was slipped into a tarball must not be able to hide among harmless ones.
      // Each package that is broken needs mending, too.
      const shown = ['provenance', 'reverse-builds'].includes(alike[0]?.check ?? '')
        ? alike
        : alike.slice(0, MOST_SHOWN);
      const more = alike.length - shown.length;
      return [...shown.flatMap(withLogs), ...(more > 0 ? [`  ${severity}: ${tag}: and ${more} more`] : [])];
    });
  });
}

function describeResult(result: CheckResult): string[] {
  const { check, status, reason, findings, log } = result;
  const counts = SEVERITIES.flatMap((severity) => {
    const count = findings.filter((finding) => finding.severity === severity).length;
    return count === 0 ? [] : `${count} ${severity === 'info' ? 'note' : severity}${count === 1 ? '' : 's'}`;
  });
  const detail = reason ?? counts.join(', ');
  const pointer = log !== undefined && (status === 'error' || findings.length > 0) ? [`  log: ${log}`] : [];
  return [`${check}: ${status}${detail && ` (${detail})`}`, ...describeFindings(result), ...pointer];
}

/** For the results of one package. */
export function formatSummary(results: readonly CheckResult[]): string {
  const nothingRan = results.every((result) => result.nothingToCheck);
  const outcome = nothingRan ? 'nothing to check' : overallOutcome(results);
  const lines = [...results.flatMap(describeResult), `${results[0]?.package} ${results[0]?.version}: ${outcome}`];
  return lines.map((line) => `${oneLine(line)}\n`).join('');
}
