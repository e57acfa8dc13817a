import { existsSync, mkdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { parseOrigName } from '../debian/names.ts';
import type { UpstreamVersion } from '../debian/version.ts';
import { readCommitTree } from '../git/commit.ts';
import { withLiveAttributes } from '../git/export-attributes.ts';
import { listTips } from '../git/refs.ts';
import type { Repository } from '../git/repository.ts';
import { listDirectory } from '../system/files.ts';
import { withScratchDirectory } from '../system/scratch.ts';
import type { Importer } from './importer.ts';

export const PRISTINE_TAR_REFS = ['refs/heads/pristine-tar', 'refs/remotes/*/pristine-tar'];

/**
 * A delta is against what `git archive` writes, and so depends on whether `export-ignore` is defused. This runs
 * pristine-tar as in a plain clone, where most deltas are made and used. One made in a dgit clone may need the opposite.
 */
export async function runPristineTar(repository: Repository, args: readonly string[]): Promise<void> {
  await withLiveAttributes(repository, (env) => repository.programs.run('pristine-tar', args, { env }));
}

/** The origs of a version that the pristine-tar branch has. */
export async function pristineOrigs(
  repository: Repository,
  source: string,
  upstreamVersion: UpstreamVersion,
): Promise<{ name: string; isSigned: boolean }[]> {
  const [tip] = (await listTips(repository, PRISTINE_TAR_REFS)).values();
  if (!tip) return [];
  const files = await (await readCommitTree(repository.objects, tip)).list();
  return [...files.keys()].flatMap((file) => {
    const name = /^(.*)\.delta$/.exec(file)?.[1] ?? '';
    const orig = parseOrigName(name);
    const isWanted = orig?.source === source && orig.upstreamVersion === upstreamVersion;
    return isWanted ? [{ name, isSigned: files.has(`${name}.asc`) }] : [];
  });
}

/** Regenerates into `directory` those origs of a version, with their signatures, that the pristine-tar branch has. */
export async function checkOutPristineOrigs(
  { repository, reporter }: Importer,
  source: string,
  upstreamVersion: UpstreamVersion,
  directory: string,
): Promise<void> {
  const stored = await pristineOrigs(repository, source, upstreamVersion);
  const wanted = stored.filter(({ name }) => !existsSync(join(directory, name)));
  if (wanted.length === 0) return;

  mkdirSync(directory, { recursive: true });
  // Either all of them arrive, whole, or none does.
  await withScratchDirectory(directory, async (scratch) => {
    for (const { name, isSigned } of wanted) {
      const signature = isSigned ? ['-s', join(scratch, `${name}.asc`)] : [];
      const args = [...signature, 'checkout', join(scratch, name)];
      await runPristineTar(repository, args).catch(() => repository.programs.run('pristine-tar', args));
    }
    for (const name of listDirectory(scratch)) renameSync(join(scratch, name), join(directory, name));
  });
  reporter.info(`took ${wanted.map(({ name }) => name).join(', ')} from pristine-tar`);
}
