// Whose build dependencies can no longer be installed, according to dose-builddebcheck.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Paragraph } from '../../debian/deb822.ts';
import { encodeBytes } from '../../system/bytes.ts';
import type { CheckContext } from '../check.ts';
import { describeFailure } from '../logs/tool-run.ts';
import { unmetDependencies } from '../logs/unmet-dependencies.ts';
import type { IndexedSource, Indexes } from './indexes.ts';

const DOSE = 'dose-builddebcheck';

function writeIndex(path: string, stanzas: readonly Paragraph[]): string {
  writeFileSync(path, encodeBytes(stanzas.map((stanza) => `${stanza.toString().trim()}\n\n`).join('')));
  return path;
}

/** The reasons, by source package. */
async function unsatisfiable(
  { log, scratch }: CheckContext,
  architecture: string,
  sources: readonly IndexedSource[],
  binaries: readonly Paragraph[],
): Promise<Map<string, string>> {
  if (sources.length === 0) return new Map();
  const run = await log.run(DOSE, [
    `--deb-native-arch=${architecture}`,
    '--failures',
    '--explain',
    '--explain-minimal',
    writeIndex(join(scratch, 'Packages'), binaries),
    writeIndex(
      join(scratch, 'Sources'),
      sources.map(({ stanza }) => stanza),
    ),
  ]);
  const reports = run.output.split(/^ -\n/m).slice(1);
  const count = /^broken-packages: (\d+)$/m.exec(run.output)?.[1];
  if (run.status > 1 || Number(count) !== reports.length) throw new Error(describeFailure(DOSE, run));
  return new Map(
    reports.map((report) => {
      const name = /^ {2}package: (?:src:)?(\S+)/m.exec(report)?.[1] ?? '';
      return [name, unmetDependencies(report) ?? 'see the log'];
    }),
  );
}

/** Those that can be satisfied from the suite as it is, but not from `binariesAfter`; with the reasons. */
export async function newlyUnsatisfiable(
  context: CheckContext,
  { architecture, binaries }: Pick<Indexes, 'architecture' | 'binaries'>,
  sources: readonly IndexedSource[],
  binariesAfter: readonly Paragraph[],
): Promise<Map<IndexedSource, string>> {
  const after = await unsatisfiable(context, architecture, sources, binariesAfter);
  const suspects = sources.filter(({ name }) => after.has(name));
  if (suspects.length !== after.size) throw new Error(`${DOSE} reported on a package that it was not asked about`);
  const before = await unsatisfiable(context, architecture, suspects, binaries);
  return new Map(suspects.filter(({ name }) => !before.has(name)).map((each) => [each, after.get(each.name) ?? '']));
}
