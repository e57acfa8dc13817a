import { appendFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { listedFiles } from '../../debian/file-list.ts';
import { parseOrigName } from '../../debian/names.ts';
import { splitVersion } from '../../debian/version.ts';
import { type Orig, origTree } from '../../dsc/origs.ts';
import { readGbpConf } from '../../packaging/gbp-conf.ts';
import { describeFilesBeyondGit, type ExtraFile, filesBeyondGit } from '../../packaging/provenance/provenance.ts';
import { fetchTagsHint, UpstreamGit } from '../../packaging/upstream-git.ts';
import type { Check } from '../check.ts';
import { requireSource, type SourceFiles } from '../package-under-check.ts';
import { type Finding, judge, nothingToCheck, type Severity, skipped } from '../results.ts';

/** The main one first. */
function origsOf({ dsc, fields }: SourceFiles): Orig[] {
  const origs = listedFiles(fields, dsc).flatMap(({ name }) => {
    const orig = parseOrigName(name);
    return orig && !orig.isSignature ? [{ name, path: join(dirname(dsc), name), component: orig.component }] : [];
  });
  return origs.sort((a, b) => Number(a.component !== undefined) - Number(b.component !== undefined));
}

/** None is an error: most tarballs add something, and only a reader can tell whether it belongs there. */
function findingFor({ path, kind, cause }: ExtraFile, upstream: string): Finding {
  const kinds: Record<ExtraFile['kind'], [Severity, string, string]> = {
    added: ['warning', 'added-file', `not in ${upstream}`],
    changed: ['warning', 'changed-file', `differs from ${upstream}`],
    uncompared: ['warning', 'uncompared-directory', `a ${cause}, whose files are not in ${upstream}`],
    generated: ['info', 'generated-file', `not in ${upstream}; usually made by ${cause}`],
    converted: ['info', 'converted-file', `differs from ${upstream} only in ${cause}`],
  };
  const [severity, tag, message] = kinds[kind];
  return { check: 'provenance', severity, tag, message, file: path };
}

export const provenance: Check = {
  programs: [],
  needs: ['source'],
  async run({ underCheck, packaging, isOneOfAll, log }) {
    const origs = origsOf(requireSource(underCheck));
    if (origs.length === 0) return nothingToCheck('a native package has no orig');
    if (!packaging) return nothingToCheck(`it needs a git repository of ${underCheck.source}`);
    const { importer, tree } = packaging;
    const { repository } = importer;
    const version = splitVersion(underCheck.version).upstream;
    const git = new UpstreamGit(repository, await readGbpConf(repository, tree), underCheck.source);
    const upstream = await git.find(version);
    if (!upstream) {
      const configured = git.configuredName(version);
      const missing = configured ?? `tag of upstream's for ${version}`;
      const reason = `there is no ${missing} here. ${await fetchTagsHint(repository, tree)}`;
      // `all` is older than this check, and must go on passing where it did.
      return configured === undefined || isOneOfAll ? nothingToCheck(reason) : skipped(reason);
    }
    const components = origs.flatMap(({ component }) => component ?? []);
    const files = await filesBeyondGit(repository, upstream.commit, await origTree(importer, origs), components);
    appendFileSync(log.path, `${describeFilesBeyondGit(files, upstream.name)}\n`);
    return judge(files.map((file) => findingFor(file, upstream.name)));
  },
};
