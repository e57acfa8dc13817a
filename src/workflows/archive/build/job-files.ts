// A job's own directory: its source, and a copy of the suite as it was when the job began. So nothing that is published
// meanwhile disturbs its apt, and a worker on another machine needs no way to the archive.
import { copyFileSync, cpSync, linkSync, mkdirSync, readFileSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join, relative } from 'node:path';
import { filesOf, type HeldPackage, readSuiteContents, type SuiteContents } from '../../../local-archive/contents.ts';
import { pathIn } from '../../../local-archive/layout.ts';
import { withArchiveLock } from '../../../local-archive/repair.ts';
import { buildRelationsOf } from '../../../qa/build-dependencies.ts';
import { namesInRelations } from '../../../qa/offered-binaries.ts';
import { SUITE_COPY } from '../../../qa/rebuild/job.ts';
import { unlessMissing } from '../../../system/files.ts';
import { removeTree, withScratchDirectory } from '../../../system/scratch.ts';
import { binaryNamesOf } from './history.ts';
import { type BaseIndex, binariesIn, componentsFor, offeredBy } from './suites.ts';
import type { BuildContext, Item } from './survey.ts';

const BOTH_PARTS = { archAll: true, archAny: true };

function buildDependenciesOf({ stanza }: HeldPackage): string[] {
  return namesInRelations(buildRelationsOf(stanza, BOTH_PARTS).depends.join());
}

/** What the new binaries and their tests may depend on, which only the source's own files tell: every word of those. */
function namesInControlFiles({ programs }: BuildContext, source: HeldPackage): Promise<string[]> {
  return withScratchDirectory(tmpdir(), async (scratch) => {
    const tree = join(scratch, 'source');
    // A source that cannot be unpacked is for the build to report.
    await programs.run('dpkg-source', ['--no-copy', '--no-check', '--skip-patches', '-x', source.path, tree], {
      allow: 'any',
    });
    const texts = ['control', 'tests/control']
      .map((name) => join(tree, 'debian', name))
      .filter((path) => unlessMissing(() => statSync(path))?.isFile())
      .map((path) => readFileSync(path, 'latin1'));
    return texts.join('\n').match(/[a-z0-9][-+.a-z0-9]+/g) ?? [];
  });
}

/** Those of the suite's packages that the job's chroots could install or build. Through Redis, only these travel. */
function neededBy(
  { task, suite }: Item,
  contents: SuiteContents,
  base: BaseIndex | undefined,
  names: readonly string[],
  withSources: boolean,
): HeldPackage[] {
  const components = componentsFor(suite, task.source);
  const binaries = binariesIn(contents, task.architecture, components);
  const sources = withSources ? [...contents.values()].flatMap(({ source }) => source ?? []) : [];
  if (!base) return [...binaries, ...sources];
  const offered = offeredBy(base, binaries);
  const reachable = (roots: readonly string[]): Set<string> =>
    new Set([...roots, ...offered.reachableFrom(roots).map(({ name }) => name)]);
  const own = [...binaryNamesOf(task.source), ...task.binaries.map(({ name }) => name)];
  const dependants = sources.filter((source) => {
    const installed = reachable(buildDependenciesOf(source));
    return own.some((name) => installed.has(name));
  });
  const triggers = namesInRelations(task.source.stanza.get('Testsuite-Triggers'));
  const wanted = reachable([
    ...own,
    ...names,
    ...triggers,
    ...[task.source, ...dependants].flatMap(buildDependenciesOf),
  ]);
  return [...binaries.filter(({ name }) => wanted.has(name)), ...dependants];
}

/** A file of the pool never changes, so a link will do. */
function place(from: string, to: string): void {
  mkdirSync(dirname(to), { recursive: true });
  try {
    linkSync(from, to);
  } catch {
    copyFileSync(from, to);
  }
}

/** False if the suite no longer has the source. */
export async function writeJobFiles(
  context: BuildContext,
  item: Item,
  base: BaseIndex,
  directory: string,
): Promise<boolean> {
  const { programs, reporter, archive, checks, hasWorkers } = context;
  const { source, suite } = item.task;
  const installs = checks.some((check) => ['install', 'autopkgtest', 'reverse-builds'].includes(check));
  const names = hasWorkers && installs ? await namesInControlFiles(context, source) : [];
  const [mirror, copy] = [pathIn(archive, 'mirror'), join(directory, SUITE_COPY.mirror)];
  return withArchiveLock(programs, reporter, archive, async () => {
    const contents = await readSuiteContents(programs, archive, suite);
    if (String(contents.get(source.name)?.source?.stanza).trim() !== String(source.stanza).trim()) return false;
    removeTree(directory);
    for (const path of filesOf(source)) place(path, join(directory, basename(path)));
    cpSync(join(mirror, 'dists', suite), join(copy, 'dists', suite), { recursive: true, dereference: true });
    copyFileSync(pathIn(archive, 'publicKey'), join(directory, SUITE_COPY.key));
    const withSources = checks.includes('reverse-builds');
    const needed = neededBy(item, contents, hasWorkers ? base : undefined, names, withSources);
    for (const path of new Set(needed.flatMap(filesOf))) place(path, join(copy, relative(mirror, path)));
    return true;
  });
}
