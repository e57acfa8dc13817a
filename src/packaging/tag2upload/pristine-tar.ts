// The origs that the service regenerates from pristine-tar, under the conditions of tag2upload(5).
import { join } from 'node:path';
import type { ChangelogEntry } from '../../debian/changelog.ts';
import { isOrigOf, parseOrigName } from '../../debian/names.ts';
import { splitVersion } from '../../debian/version.ts';
import { NO_ARCHIVER_SETTINGS } from '../../dsc/tar/archiver-settings.ts';
import type { Importer } from '../../dsc/importer.ts';
import { checkOutPristineOrigs, PRISTINE_TAR_BRANCH, type PristineOrig } from '../../dsc/pristine-tar.ts';
import { importTarball } from '../../dsc/tarball.ts';
import { strippedTree } from '../../dsc/upstream-tree.ts';
import { readCommit, readCommitTree } from '../../git/commit.ts';
import { type CommitId, isObjectId, type TreeId } from '../../git/object.ts';
import { readTip, resolveTree } from '../../git/refs.ts';
import type { Repository } from '../../git/repository.ts';
import { diffTrees } from '../../git/tree-diff.ts';
import { Mode } from '../../git/tree-object.ts';
import { Tree } from '../../git/tree.ts';
import { readText } from '../../quilt/package-tree.ts';
import { DgitError, errorMessage, isFailure } from '../../system/error.ts';
import { sideBySide } from '../../system/promises.ts';
import { abbreviateLines, abbreviateList } from '../../system/reporter.ts';
import type { UpstreamTag } from '../upstream-tag.ts';

/** The tip of the local pristine-tar branch, if that has the version's main orig. */
export async function pristineTarCommit(
  repository: Repository,
  { source, version }: ChangelogEntry,
): Promise<CommitId | undefined> {
  const tip = await readTip(repository, PRISTINE_TAR_BRANCH);
  const names = tip ? [...(await (await readCommitTree(repository.objects, tip)).list()).keys()] : [];
  return names.some((name) => name.startsWith(`${source}_${splitVersion(version).upstream}.orig.tar.`))
    ? tip
    : undefined;
}

function refuse(faults: readonly string[]): void {
  if (faults.length === 0) return;
  throw new DgitError(`the service would refuse the pristine-tar data:${abbreviateLines(faults, 10)}`, {
    hint:
      'To have it make the orig from the upstream tag instead: dgit push-tag --no-pristine-tar\n' +
      'To upload that very tarball: dgit push-source',
  });
}

interface StoredOrig extends PristineOrig {
  readonly component: string | undefined;
  /** What its .id file names. */
  readonly tree: TreeId;
}

/** The main orig first. */
async function readStored(repository: Repository, tip: CommitId, entry: ChangelogEntry): Promise<StoredOrig[]> {
  const branch = await readCommitTree(repository.objects, tip);
  const files = await branch.list();
  const { upstream } = splitVersion(entry.version);
  const names = [...new Set(Array.from(files.keys(), (file) => file.replace(/\.(?:id|delta|asc)$/, '')))];
  const origs: StoredOrig[] = [];
  const faults: string[] = [];
  for (const name of names.filter((each) => each.startsWith(`${entry.source}_${upstream}.orig`))) {
    const parsed = isOrigOf(name, entry.source, upstream) ? parseOrigName(name) : undefined;
    if (!parsed || parsed.isSignature || !/^[-+_.~0-9a-zA-Z]+$/.test(name)) {
      if (/\.orig(?:-[^.]+)?\.tar\./.test(name)) faults.push(`${name} cannot be the name of an orig`);
      continue;
    }
    const [idFile, delta] = [files.get(`${name}.id`), files.get(`${name}.delta`)];
    if (idFile?.mode !== Mode.file || delta?.mode !== Mode.file) {
      faults.push(`${name} needs both a .id and a .delta, as plain files with mode 644`);
      continue;
    }
    const id = (await readText(branch, `${name}.id`)).trim();
    const tree = isObjectId(id) ? await resolveTree(repository, id) : undefined;
    const twin = origs.find(({ component }) => component === parsed.component);
    if (twin) faults.push(`it has both ${twin.name} and ${name}`);
    else if (!tree) faults.push(`${name}.id names no tree of this repository`);
    else
      origs.push({ name, component: parsed.component, tree, tip, delta: delta.id, isSigned: files.has(`${name}.asc`) });
  }
  refuse(faults);
  return origs.sort((a, b) => Number(a.component !== undefined) - Number(b.component !== undefined));
}

/** `listing` is from `tar -tv`, whose lines are like `-rw-r--r-- 0/0 12 2024-01-31 12:00 NAME`. */
export function memberFaults(listing: string): string[] {
  const faults: string[] = [];
  const tops = new Set<string>();
  for (const [, type = '', mode = '', name = ''] of listing.matchAll(/^(.)(.{9})\S* (?:\S+ +){3}\S+ +(.*)$/gm)) {
    const path = type === 'l' ? name.replace(/ -> .*/, '') : name;
    const [top = '', ...below] = path.split('/');
    if (!'-dlp'.includes(type)) faults.push(`${name} is not a plain file, a symlink, a directory or a FIFO`);
    else if (/[st]/i.test(type === 'd' ? mode.slice(0, 5) + mode.slice(6) : mode))
      faults.push(`${path} has the mode ${mode}`);
    else if (below.includes('.git')) faults.push(`git cannot hold ${path}`);
    else if (below.length === 0 && type !== 'd') faults.push(`${path} is outside the top directory`);
    tops.add(top);
  }
  const [top = '', ...others] = tops;
  if (others.length > 0) return [`it has more than one name at the top: ${abbreviateList([...tops], 4)}`, ...faults];
  return top === '' || top.startsWith('.') ? [`its names start with "${top}/"`, ...faults] : faults;
}

async function differingPaths({ objects }: Repository, one: TreeId, other: TreeId): Promise<string> {
  return abbreviateList((await diffTrees(objects, one, other)).map(({ path }) => path));
}

async function tarballFaults(importer: Importer, { name, tree }: StoredOrig, directory: string): Promise<string[]> {
  const { repository } = importer;
  const path = join(directory, name);
  const list = ['--force-local', '--numeric-owner', '--absolute-names', '--quoting-style=escape', '-tvf', path];
  const [listing, unpacked] = await sideBySide([
    repository.programs.text('tar', list, { env: { ...NO_ARCHIVER_SETTINGS, LC_ALL: 'C' } }),
    importTarball(importer, path),
  ]);
  const faults = memberFaults(listing).map((fault) => `${name}: ${fault}`);
  if (faults.length > 0) return faults;
  const paths = await differingPaths(
    repository,
    tree,
    await (await strippedTree(repository.objects, unpacked)).write(),
  );
  return paths ? [`${name} differs from the tree that its .id names, in ${paths}`] : [];
}

/** Regenerates the origs into `directory`, and refuses what the service would. */
export async function regenerateAsService(
  importer: Importer,
  tip: CommitId,
  entry: ChangelogEntry,
  upstream: UpstreamTag,
  directory: string,
): Promise<void> {
  const { repository } = importer;
  const origs = await readStored(repository, tip, entry);
  let whole = new Tree(repository.objects);
  for (const { component, tree } of origs) {
    if (component === undefined) whole = new Tree(repository.objects, tree);
    else await whole.set(component, { mode: Mode.directory, id: tree });
  }
  const tagged = (await readCommit(repository.objects, upstream.commit)).tree;
  const paths = await differingPaths(repository, await whole.write(), tagged);
  if (paths) refuse([`its trees differ from the tag ${upstream.name}, in ${paths}`]);

  await checkOutPristineOrigs(importer, origs, directory).catch((error: unknown) => {
    if (!isFailure(error)) throw error;
    refuse([errorMessage(error)]);
  });
  refuse((await sideBySide(origs.map((orig) => tarballFaults(importer, orig, directory)))).flat());
}
