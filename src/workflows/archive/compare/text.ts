// A comparison as people read it: one line for each package, and the totals.
import { PATCH_DIRECTORY } from '../../../quilt/series.ts';
import { abbreviateList } from '../../../system/reporter.ts';
import { command } from '../../../system/shell.ts';
import type { ComparedPackage, Comparison } from './compare.ts';
import { STATES } from './state.ts';
import type { TrialPull } from './trial-pull.ts';

const shortPath = (path: string): string => path.replace(`${PATCH_DIRECTORY}/`, '');
const firstLine = (text: string): string => text.replace(/:?\n.*/s, '');

function describePull({ result, reason, conflicts, changes }: TrialPull): string {
  if (result === 'no-base') return `pull needs --base: ${firstLine(reason ?? '')}`;
  if (result === 'nothing') return `pull brings nothing: ${firstLine(reason ?? '')}`;
  const verdict = result === 'clean' ? 'merges cleanly' : `conflicts in ${abbreviateList(conflicts.map(shortPath))}`;
  if (!changes) return `${verdict}; cannot tell what was taken`;
  const taken = changes.flatMap(({ path, kind, status, takenBy }) => {
    const what = `${{ edited: 'the edit of ', removed: 'the removal of ', added: '', file: '' }[kind]}${shortPath(path)}`;
    const where = takenBy === null ? '' : ` (${takenBy === 'upstream' ? 'by' : 'in'} ${takenBy})`;
    return status === 'taken' ? what + where : [];
  });
  return taken.length > 0 ? `${verdict}; taken: ${taken.join(', ')}` : verdict;
}

function remark({ state, version, parentVersion, pull, error }: ComparedPackage): string {
  if (error) return `${state ? 'pull not tried' : 'not compared'}: ${firstLine(error.message)}`;
  if (pull)
    return describePull(pull) + (pull.baseFile === null ? '' : `; pull with ${command`--base=${pull.baseFile}`}`);
  return state === 'changed' && version === parentVersion ? 'the same version with other content' : '';
}

function totals({ packages, suite, against }: Comparison): string {
  const counts = [...STATES, null].flatMap((wanted) => {
    const { length } = packages.filter(({ state }) => state === wanted);
    return length > 0 ? `${length} ${wanted ?? 'unknown'}` : [];
  });
  return `${suite} against ${against.suite} at ${against.mirror}: ${counts.join(', ') || 'no packages'}`;
}

export function comparisonText(comparison: Comparison): string {
  const rows = comparison.packages.map((each) => [
    each.package,
    each.state ?? 'unknown',
    each.version,
    each.parentVersion ?? '-',
    remark(each),
  ]);
  const widths = [0, 1, 2, 3].map((at) => rows.reduce((most, row) => Math.max(most, row[at]?.length ?? 0), 0));
  const lines = rows.map((row) => row.map((cell, at) => cell.padEnd(widths[at] ?? 0)).join('  '));
  return [...lines, totals(comparison)].map((line) => `${line.trimEnd()}\n`).join('');
}
