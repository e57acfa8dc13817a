import type { Programs } from '../../system/programs.ts';
import { type Binary, readBinaries } from '../binaries.ts';
import { describeChanges, describeMove } from '../binary-changes.ts';
import type { Check } from '../check.ts';
import { parseDebdiffLog } from '../logs/debdiff.ts';
import { describeFailure } from '../logs/tool-run.ts';
import { downloadPublishedBinaries } from '../published-binaries.ts';
import { broken, type Finding, judge, nothingToCheck, type Severity } from '../results.ts';

const DIFFERENT = 1;

async function filesByPath(programs: Programs, binaries: readonly Binary[]): Promise<Map<string, Binary[]>> {
  const shipped = new Map<string, Binary[]>();
  for (const binary of binaries) {
    const listing = await programs.text('dpkg-deb', ['--contents', binary.path], { env: { LC_ALL: 'C.UTF-8' } });
    for (const [, path = ''] of listing.matchAll(/^[^d].*? \.\/(.*?)(?: (?:->|link to) .*)?$/gm)) {
      shipped.set(path, [...(shipped.get(path) ?? []), binary]);
    }
  }
  return shipped;
}

function aboutPackage(severity: Severity, tag: string, { name }: Binary, message: string): Finding {
  return { check: 'debdiff', severity, tag, message, binary: name };
}

export const debdiff: Check = {
  programs: ['debdiff', 'apt-get'],
  needs: ['binaries', 'archive'],
  async run(context) {
    const { programs, underCheck, settings, log, scratch } = context;
    const binaries = await readBinaries(programs, underCheck.binaries);
    if (binaries.length === 0) return nothingToCheck('there are only packages for the installer');
    const published = await downloadPublishedBinaries(context);
    if (published.length === 0) return nothingToCheck(`${settings.suite} has no binaries of ${underCheck.source}`);
    const shipped = await filesByPath(programs, binaries);

    const findings: Finding[][] = [];
    for (const after of binaries) {
      const before = published.find(({ name }) => name === after.name);
      if (!before) {
        findings.push([aboutPackage('info', 'package-added', after, `${settings.suite} does not have it`)]);
        continue;
      }
      const args = ['--no-conf', '--nocontrol', before.path, after.path];
      const run = await log.run('debdiff', args, { env: { TMPDIR: scratch } });
      const changes = parseDebdiffLog(run.output);
      const differs = changes.added.length + changes.removed.length > 0;
      if (run.status !== (differs ? DIFFERENT : 0)) return broken(describeFailure('debdiff', run), findings.flat());
      findings.push(describeChanges({ before, after, ...changes }, shipped));
    }
    // An upload may hold only some of the binaries, so it takes the source to say that one is gone.
    const declared = underCheck.sourceFiles?.fields.get('Binary')?.split(/[\s,]+/);
    const dropped = published.filter(({ name }) => declared?.includes(name) === false);
    findings.push(dropped.map((old) => aboutPackage('warning', 'package-removed', old, 'it is no longer built')));
    // Users still have a package that was renamed, so its files are in the way of its successor's.
    for (const [path, [before]] of await filesByPath(programs, dropped)) {
      if (before) findings.push((shipped.get(path) ?? []).map((heir) => describeMove(path, before, heir)));
    }
    return judge(findings.flat());
  },
};
