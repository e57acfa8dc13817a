import { gbpRepository, README_PATCH } from './gbp-repository.ts';
import type { Sandbox } from './sandbox.ts';
import { changelogEntry, diff, numbered, SourcePackage, UPSTREAM } from './source-package.ts';
import { file } from './tar.ts';

export const TREE = 'work/ex';
export const MAIN = 'src/main.c';
export const LAYOUTS = ['applied', 'unapplied', 'bare'] as const;
export type Layout = (typeof LAYOUTS)[number];

/** The 40 numbered lines of src/main.c, with some replaced. */
export const main = (changes: Record<number, string> = {}) =>
  numbered(40).replace(/^line (\d+)$/gm, (line, number: string) => changes[Number(number)] ?? line);

/** A patch to src/main.c, which has `earlier` changes already. */
export const mainPatch = (changes: Record<number, string>, earlier: Record<number, string> = {}) =>
  `Subject: Change line ${Object.keys(changes).join(', ')}\n\n${diff(MAIN, main(earlier), main({ ...earlier, ...changes }))}`;

export interface Upload {
  /** The changelog, the newest first. */
  versions: string[];
  format?: string;
  upstream?: Record<string, string>;
  /** By default one, to README. */
  patches?: Record<string, string>;
  /** By path under debian/. */
  debian?: Record<string, string>;
}

export function packageOf({ versions, format, upstream, patches = { 'readme.patch': README_PATCH }, debian }: Upload) {
  const source = new SourcePackage({ version: versions[0], format });
  source.upstream = Object.entries({ ...UPSTREAM, [MAIN]: main(), ...upstream }).map(([name, text]) =>
    file(name, text),
  );
  Object.assign(source.debian, { changelog: versions.map((version) => changelogEntry(version)).join('\n') }, debian);
  if (format === undefined) for (const [name, text] of Object.entries(patches)) source.patch(name, text);
  return source;
}

/** A branch that has just this upload: an import of it, or a maintainer's tagged commit. */
export function branchOf(box: Sandbox, layout: Layout, upload: Upload) {
  const source = packageOf(upload);
  if (layout === 'applied') {
    const dsc = box.path(source.write(box, 'seed'));
    box.dgit(box.init(TREE), 'import-dsc', dsc, 'main');
    return;
  }
  gbpRepository(box, TREE, { source, conf: null });
  if (layout === 'unapplied') return;
  const script = `git rm -rq . ':!debian'; git commit -q --amend --no-edit; git tag -fam Release debian/${source.version}`;
  box.run(['sh', '-ec', script], { cwd: TREE });
}

/** Commits a series, and other files of debian/. A patches-applied branch follows it. */
export function commitSeries(
  box: Sandbox,
  layout: Layout,
  patches: Record<string, string>,
  debian: Record<string, string | null> = {},
) {
  box.run(['rm', '-rf', `${TREE}/debian/patches`]);
  const series = Object.keys(patches)
    .map((name) => `${name}\n`)
    .join('');
  for (const [name, text] of Object.entries({ ...patches, series })) box.write(`${TREE}/debian/patches/${name}`, text);
  box.commit(
    TREE,
    'Our work',
    Object.fromEntries(Object.entries(debian).map(([name, text]) => [`debian/${name}`, text])),
  );
  if (layout === 'applied') box.dgit(TREE, 'patches', 'apply');
}

export const dscOf = (box: Sandbox, upload: Upload) =>
  box.path(packageOf(upload).write(box, `from-${upload.versions[0]}`));

/** Builds HEAD, and reads files as `dpkg-source -x` unpacks them. One that is not there is undefined. */
export function built(box: Sandbox, ...paths: string[]) {
  const dsc = /results in (\S+)/.exec(box.dgit(TREE, '-v_', 'build-source'))![1];
  box.run(['sh', '-ec', `rm -rf unpacked; dpkg-source --no-copy -x work/${dsc} unpacked`]);
  return paths.map((path) => (box.exists(`unpacked/${path}`) ? box.read(`unpacked/${path}`) : undefined));
}

/** The lines of a pull's report about our changes. */
export const fates = (output: string) =>
  output
    .match(/^(?:kept|refreshed|taken|conflicting|dropped) .*/gm)
    ?.map((line) => line.replace(/ +(?:debian\/(?:patches\/)?)?/, ' '));
