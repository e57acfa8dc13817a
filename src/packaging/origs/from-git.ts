// Origs made from a commit. Without components, they are the very bytes that `gbp export-orig` writes.
import { closeSync, mkdirSync, openSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import type { UpstreamVersion } from '../../debian/version.ts';
import { NO_ARCHIVER_SETTINGS } from '../../dsc/tar/archiver-settings.ts';
import type { Importer } from '../../dsc/importer.ts';
import { type MadeFrom, recordMadeOrig } from '../../dsc/made-origs.ts';
import type { Orig } from '../../dsc/origs.ts';
import { lastStoredSuffix } from '../../dsc/pristine-tar.ts';
import { importTarball, rememberTarball } from '../../dsc/tarball.ts';
import { readCommit, writeCommit } from '../../git/commit.ts';
import { shortId, type CommitId } from '../../git/object.ts';
import type { Repository } from '../../git/repository.ts';
import { Mode, subtreeId } from '../../git/tree-object.ts';
import { Tree } from '../../git/tree.ts';
import { DgitError } from '../../system/error.ts';
import { once, sideBySide } from '../../system/promises.ts';
import { withScratchDirectory } from '../../system/scratch.ts';
import { badGbpValue, type GbpCommand, type GbpConf } from '../gbp-conf.ts';
import { knownContents } from './export-contents.ts';
import { type Export, writeGitArchive } from './git-archive.ts';
import { findSubmodules, type Submodule } from './submodules.ts';

/** By suffix. */
const COMPRESSORS = {
  gz: { names: ['gzip', 'gz'], argv: ['gzip', '--no-name'] },
  bz2: { names: ['bzip2', 'bz2'], argv: ['bzip2'] },
  xz: { names: ['xz'], argv: ['xz'] },
  lzma: { names: ['lzma'], argv: ['xz', '--format=lzma'] },
} as const;

type Suffix = keyof typeof COMPRESSORS;

export interface OrigRequest {
  readonly commit: CommitId;
  /** Whether the commit only lends a date to a bare tree. */
  readonly isStandIn?: boolean;
  /** The tag that names the commit, if the orig is to be held to it. */
  readonly tag?: string;
  readonly source: string;
  readonly upstreamVersion: UpstreamVersion;
  /** The package's, from debian/source/format. */
  readonly format: string;
  readonly conf: GbpConf;
}

/** Two of gbp's commands make origs. `buildpackage` decides, unless only `export-orig` has been given the key. */
export function origSection(conf: GbpConf, key: string): GbpCommand {
  return (conf.get('buildpackage', key) ?? conf.get('buildpackage', `${key}s`)) === undefined
    ? 'export-orig'
    : 'buildpackage';
}

function suffixFor(name: string | undefined): Suffix | undefined {
  return (Object.keys(COMPRESSORS) as Suffix[]).find((each) => COMPRESSORS[each].names.some((one) => one === name));
}

async function chooseSuffix(repository: Repository, { conf, format }: OrigRequest): Promise<Suffix> {
  if (format === '1.0') return 'gz';
  const setting = conf.setting(origSection(conf, 'compression'), 'compression');
  if (!setting?.value || setting.value === 'auto') return suffixFor(await lastStoredSuffix(repository)) ?? 'gz';
  const suffix = suffixFor(setting.value);
  if (!suffix) throw badGbpValue(setting, 'auto, gzip, bzip2, lzma or xz');
  return suffix;
}

function levelOptions(conf: GbpConf, suffix: Suffix): string[] {
  const level = conf.setting(origSection(conf, 'compression-level'), 'compression-level');
  if (!level?.value) return [];
  const lowest = suffix === 'gz' || suffix === 'bz2' ? 1 : 0;
  if (!/^\d$/.test(level.value) || Number(level.value) < lowest)
    throw badGbpValue(level, `a level from ${lowest} to 9`);
  return [`-${level.value}`];
}

/** The components that get a tarball of their own. Format 1.0 has none. */
export function componentsToMake({ conf, format }: Pick<OrigRequest, 'conf' | 'format'>): string[] {
  const components = format === '1.0' ? [] : conf.list(origSection(conf, 'component'), 'component');
  const bad = components.find((name) => !/^[-0-9a-zA-Z]+$/.test(name));
  if (bad !== undefined)
    throw badGbpValue(
      { file: 'gbp.conf', key: 'component', value: bad },
      "a top directory's name, of letters, digits and hyphens",
    );
  return [...new Set(components)].sort();
}

/** What goes into one tarball, in order. */
async function exportsFor(
  { objects, location: place }: Repository,
  request: OrigRequest,
  component: string | undefined,
  submodules: readonly Submodule[],
): Promise<Export[]> {
  const { commit, source, upstreamVersion } = request;
  const prefix = `${source}-${upstreamVersion}/`;
  const components = componentsToMake(request);
  const inside = submodules
    .filter(({ path }) => components.find((name) => `${path}/`.startsWith(`${name}/`)) === component)
    .map((each) => ({ ...each, prefix: prefix + `${each.path}/`.slice(component ? component.length + 1 : 0) }));
  if (component === undefined)
    return [{ place, commit, prefix, without: components, isStandIn: request.isStandIn }, ...inside];
  if (submodules.some(({ path }) => path === component)) return inside;

  const stored = await readCommit(objects, commit);
  const entry = await new Tree(objects, stored.tree).entry(component);
  if (entry?.mode !== Mode.directory) {
    throw new DgitError(`gbp.conf names the component ${component}, but ${shortId(commit)} has no such directory`, {
      hint: 'Correct "component" in gbp.conf. If the component is a submodule, set "submodules = True" there.',
    });
  }
  // git dates a bare tree's files by the clock.
  const standIn = writeCommit(objects, { ...stored, tree: subtreeId(entry), parents: [], message: `${component}\n` });
  await objects.flush();
  return [{ place, commit: standIn, prefix, isStandIn: true }, ...inside];
}

async function withFile<T>(path: string, flags: string, use: (descriptor: number) => Promise<T>): Promise<T> {
  const descriptor = openSync(path, flags);
  try {
    return await use(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** Returns the path of one uncompressed tarball with all the exports, joined as gbp joins them. */
async function writeTar(
  { programs, scratchParent }: Repository,
  exports: readonly Export[],
  scratch: string,
): Promise<string> {
  const [whole, part] = [join(scratch, 'orig.tar'), join(scratch, 'submodule.tar')];
  for (const [index, each] of exports.entries()) {
    await withFile(index === 0 ? whole : part, 'w', (output) => writeGitArchive(programs, scratchParent, each, output));
    if (index > 0) await programs.run('tar', ['--force-local', '-Af', whole, part], { env: NO_ARCHIVER_SETTINGS });
  }
  return whole;
}

/** The compressor takes longest, so it starts at once, and the orig's tree is worked out beside it. */
async function writeOrig(
  importer: Importer,
  exports: readonly Export[],
  compressor: readonly string[],
  path: string,
  from: MadeFrom | undefined,
) {
  const { repository } = importer;
  const { programs, scratchParent, location } = repository;
  const [program = '', ...args] = compressor;
  const single = exports.length === 1 && exports[0]?.place === location ? exports[0] : undefined;
  await withScratchDirectory(scratchParent, async (scratch) => {
    const tar = once(() => writeTar(repository, exports, scratch));
    const compress = async (output: number): Promise<unknown> => {
      const start = (input: number | 'pipe') =>
        programs.start(program, args, [input, output, 'pipe'], { env: NO_ARCHIVER_SETTINGS });
      if (!single) return withFile(await tar(), 'r', (input) => start(input).finished);
      const {
        child: { stdin },
        finished,
      } = start('pipe');
      // When the compressor dies, its own message says more than git's broken pipe does.
      return sideBySide([
        finished,
        stdin && writeGitArchive(programs, scratchParent, single, stdin).finally(() => stdin.destroy()),
      ]);
    };
    const readPart = (whole: Export) => (paths: readonly string[]) =>
      withScratchDirectory(scratch, async (directory) =>
        importTarball(importer, await writeTar(repository, [{ ...whole, only: paths }], directory)),
      );
    const read = async () =>
      (single && (await knownContents(importer, single, readPart(single)))) ?? importTarball(importer, await tar());
    const [, unpacked] = await sideBySide([withFile(path, 'wx', compress), read()]);
    rememberTarball(repository, (await recordMadeOrig(repository, path, from)).sha256, unpacked);
  });
}

/**
 * Makes the origs in `directory`, replacing files of the same names, and returns them, the main one first. The user, the
 * clock, the umask and git's settings have no effect on their bytes. They are recorded as made, so that the archive's
 * can take their place.
 */
export async function makeOrigsFromGit(importer: Importer, request: OrigRequest, directory: string): Promise<Orig[]> {
  const { repository } = importer;
  const { commit, tag, conf, source, upstreamVersion } = request;
  const from = tag === undefined ? undefined : { tag, tree: (await readCommit(repository.objects, commit)).tree };
  const suffix = await chooseSuffix(repository, request);
  const compressor = [...COMPRESSORS[suffix].argv, ...levelOptions(conf, suffix)];
  const origs = [undefined, ...componentsToMake(request)].map((component): Orig => {
    const name = `${source}_${upstreamVersion}.orig${component ? `-${component}` : ''}.tar.${suffix}`;
    return { name, path: join(directory, name), component };
  });
  await repository.objects.flush();
  mkdirSync(directory, { recursive: true });
  await withScratchDirectory(directory, async (scratch) => {
    const hasSubmodules = conf.boolean(origSection(conf, 'submodules'), 'submodules');
    const submodules = hasSubmodules ? await findSubmodules(importer, commit, scratch) : [];
    for (const { name, component } of origs)
      await writeOrig(
        importer,
        await exportsFor(repository, request, component, submodules),
        compressor,
        join(scratch, name),
        from,
      );
    // The main one comes last, as a run that finds it takes the set for whole.
    for (const { name, path } of origs.toReversed()) renameSync(join(scratch, name), path);
  });
  return origs;
}
