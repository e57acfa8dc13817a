import { shortId } from '../../git/object.ts';
import { printable } from '../../system/bytes.ts';
import { abbreviateList } from '../../system/reporter.ts';
import type { ArchiveReport, BriefReport, ForgeBranchReport, ForgeReport, StatusReport, Unfinished } from './report.ts';

const LABEL_WIDTH = 13;
const MOST_LISTED = 10;
const LAYOUT_TEXT = {
  applied: 'patches applied',
  unapplied: 'patches unapplied',
  bare: 'bare debian/',
  plain: 'plain',
  unknown: 'unknown',
};

/** The newest commits are at the end, so a shortened list keeps the end. */
function listed(items: readonly string[]): string[] {
  const more = items.length > MOST_LISTED ? [`(${items.length - MOST_LISTED} earlier)`] : [];
  return [...more, ...items.slice(-MOST_LISTED)].map((item) => `  ${item}`);
}

function commitLines({ commitsNotYetPatches: commits }: StatusReport): string[] {
  if (!commits?.length) return [];
  const heading =
    commits.length === 1 ? '1 commit is not yet a patch:' : `${commits.length} commits are not yet patches:`;
  return [heading, ...listed(commits.map(({ commit, subject }) => `${shortId(commit)} ${subject}`))];
}

function distance({ ahead, behind }: Pick<ArchiveReport, 'ahead' | 'behind'>): string {
  return [ahead > 0 && `${ahead} ahead`, behind > 0 && `${behind} behind`].filter(Boolean).join(' and ') || 'level';
}

function forgeLines({ remote, branches, unpushedTags }: ForgeReport): string[] {
  const line = (each: ForgeBranchReport): string =>
    each.commit
      ? `${remote}/${each.forgeBranch}, as last fetched; ${each.name} is ${distance(each)}`
      : `${remote} lacks the branch ${each.forgeBranch}`;
  const notable = branches.filter(({ commit, ahead, behind }, i) => i === 0 || !commit || ahead + behind > 0);
  return [
    ...notable.map(line),
    ...(unpushedTags.length > 0 ? [`tags not yet sent: ${abbreviateList(unpushedTags)}`] : []),
  ];
}

function archiveLine({ suite, version, ahead, behind, awaitsUpload, seenByPush }: ArchiveReport): string {
  const state = awaitsUpload
    ? `is on the git server, but not yet uploaded to ${suite}`
    : `in ${suite}, as ${seenByPush ? 'the last push saw it' : 'last fetched'}`;
  return `${version} ${state}; HEAD is ${distance({ ahead, behind })}`;
}

function operationLines({ description, continueCommand, abortCommand }: Unfinished): string[] {
  return [description, `to finish it: ${continueCommand}`, ...(abortCommand ? [`to undo it: ${abortCommand}`] : [])];
}

function packageRows(report: StatusReport): Record<string, readonly string[]> {
  const { package: own, layout, quiltMode: mode, patches, archive, uploadTag, problem } = report;
  const changes = Object.entries(report.uncommitted).flatMap(([kind, count]) => (count ? [`${count} ${kind}`] : []));
  return {
    Package: [`${own.name} ${own.version} for ${own.suite}, format ${own.format}`],
    Branch: [`${report.branch ?? 'none (detached)'} at ${shortId(report.head)}`],
    'Work tree': [changes.join(', ') || 'clean'],
    Layout: [`${LAYOUT_TEXT[layout.name]}: ${layout.evidence}`],
    'Quilt mode': mode ? [`${mode.name}, from ${mode.evidence}${mode.splitView ? '; split view' : ''}`] : [],
    Patches:
      layout.name === 'plain' ? [] : [`${patches.length} in the series`, ...listed(patches), ...commitLines(report)],
    Origs: report.origs.map(({ name, path }) => path ?? `${name} is missing`),
    Archive: [archive ? archiveLine(archive) : 'not fetched'],
    Forge: report.forge ? forgeLines(report.forge) : [],
    Tag: uploadTag
      ? [`${uploadTag.name} is ${uploadTag.isPushed ? 'pushed, but not yet in the archive' : 'signed, but not pushed'}`]
      : [],
    Unfinished: report.unfinished
      .filter(({ kind }) => kind !== 'operation')
      .map(({ description, abortCommand }) =>
        abortCommand ? `${description}; to give it up: ${abortCommand}` : description,
      ),
    Problem: problem ? [problem.message, problem.hint ?? []].flat().flatMap((text) => text.split('\n')) : [],
  };
}

export function statusText(report: StatusReport | BriefReport): string {
  const { unfinished, next } = report;
  const rows = {
    'Half done': unfinished.filter(({ kind }) => kind === 'operation').flatMap(operationLines),
    ...('package' in report && packageRows(report)),
    Next: next ? [next.command, `(${next.reason})`] : ['nothing: the archive has what HEAD has'],
  };
  return Object.entries(rows)
    .flatMap(([label, lines]) =>
      lines.map((line, i) => `${(i ? '' : `${label}:`).padEnd(LABEL_WIDTH)}${printable(line)}\n`),
    )
    .join('');
}
