// The new origs and the pristine-tar branch.
import { symlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { splitVersion, type Version } from '../../debian/version.ts';
import { findOrigs, type Orig, origTree } from '../../dsc/origs.ts';
import {
  checkOutPristineOrigs,
  commitPristineOrig,
  PRISTINE_TAR_BRANCH,
  pristineOrigs,
  pristineTarBase,
  readPristineTarBranches,
} from '../../dsc/pristine-tar.ts';
import { readCommitTree } from '../../git/commit.ts';
import type { CommitId } from '../../git/object.ts';
import type { RefUpdate } from '../../git/refs.ts';
import type { Repository } from '../../git/repository.ts';
import type { GbpConf } from '../../packaging/gbp-conf.ts';
import { restoreMainOrigTree } from '../../packaging/origs/pristine-trees.ts';
import type { Workspace } from '../../packaging/workspace.ts';
import type { KnownLayout } from '../../quilt/editing/stack.ts';
import { DgitError } from '../../system/error.ts';
import { scratchUntilExit } from '../../system/scratch.ts';
import { command } from '../../system/shell.ts';

export async function usesPristineTar(repository: Repository, conf: GbpConf, layout: KnownLayout): Promise<boolean> {
  const isSet = conf.get('import-orig', 'pristine-tar') !== undefined;
  if (isSet && !conf.boolean('import-orig', 'pristine-tar')) return false;
  // A patches-applied tree may have only inherited its gbp.conf from the source package.
  return (isSet && layout !== 'applied') || (await readPristineTarBranches(repository)).tips.length > 0;
}

async function namesOnForge(repository: Repository): Promise<(name: string) => boolean> {
  const { forge } = await readPristineTarBranches(repository);
  const files = forge && (await (await readCommitTree(repository.objects, forge)).list());
  return (name) => files?.has(`${name}.delta`) ?? false;
}

/** Where a co-maintainer has published origs of this version, theirs count, as they may have been uploaded. */
export async function preferPublishedOrigs(
  { repository, importer }: Workspace,
  conf: GbpConf,
  source: string,
  version: Version,
  ours: readonly Orig[],
  staging: string,
): Promise<readonly Orig[]> {
  const upstreamVersion = splitVersion(version).upstream;
  const stored = await pristineOrigs(repository, source, upstreamVersion);
  if (stored.length === 0) return ours;
  const isOnForge = await namesOnForge(repository);
  if (!stored.every(({ name }) => isOnForge(name))) return ours;
  const directory = join(staging, 'published');
  await restoreMainOrigTree(repository, conf, version, stored);
  await checkOutPristineOrigs(importer, stored, directory);
  const theirs = findOrigs(directory, source, version);
  if ((await origTree(importer, theirs)) === (await origTree(importer, ours))) return theirs;
  throw new DgitError(`the forge's pristine-tar branch has ${stored[0]?.name} already, with other files`, {
    hint: `Get the work of whoever imported it: git pull\nOr give yours a version of its own: --version=${upstreamVersion}+ds1`,
  });
}

/** A link to a file, with no signature beside it. */
function alone({ scratchParent }: Repository, path: string): string {
  const link = join(scratchUntilExit(scratchParent), basename(path));
  symlinkSync(path, link);
  return link;
}

/** Stores the origs on top of both the local branch and the forge's. A failure is only a warning. No ref moves. */
export async function storePristine(
  { repository, reporter }: Workspace,
  conf: GbpConf,
  origs: readonly Orig[],
  upstream: CommitId,
): Promise<RefUpdate[]> {
  const [base, isOnForge] = await Promise.all([pristineTarBase(repository), namesOnForge(repository)]);
  const tree = await readCommitTree(repository.objects, upstream);
  const isUnsigned = conf.tristate('import-orig', 'upstream-signatures') === 'off';
  let { tip } = base;
  for (const { name, path, component } of origs.filter((orig) => !isOnForge(orig.name))) {
    const files = (await tree.entry(component ?? ''))?.id ?? upstream;
    try {
      tip = await commitPristineOrig(repository, tip, isUnsigned ? alone(repository, path) : path, files);
      reporter.info(`stored ${name} with pristine-tar`);
    } catch (error) {
      if (!(error instanceof DgitError)) throw error;
      const again = command`pristine-tar commit ${path} ${files}`;
      reporter.warn(`${name} is not stored: ${error.message}\nTo try again: ${again}`);
    }
  }
  return tip === base.local ? [] : [{ ref: PRISTINE_TAR_BRANCH, from: base.local, to: tip }];
}
