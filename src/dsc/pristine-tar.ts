import { existsSync, mkdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { parseOrigName } from '../debian/names.ts';
import { readCommit } from '../git/commit.ts';
import { listRefs } from '../git/refs.ts';
import { Tree } from '../git/tree.ts';
import { listDirectory } from '../system/files.ts';
import { withScratchDirectory } from '../system/scratch.ts';
import type { Importer } from './importer.ts';

export const PRISTINE_TAR_REFS = ['refs/heads/pristine-tar', 'refs/remotes/*/pristine-tar'];

/** Regenerates into `directory` those origs of a version, with their signatures, that the pristine-tar branch has. */
export async function checkOutPristineOrigs(
  { repository, reporter }: Importer,
  source: string,
  upstreamVersion: string,
  directory: string,
): Promise<void> {
  const [tip] = (await listRefs(repository, PRISTINE_TAR_REFS)).values();
  if (!tip) return;
  const branch = new Tree(repository.objects, (await readCommit(repository.objects, tip)).tree);
  const stored = [...(await branch.list()).keys()].flatMap((name) => /^(.*)\.delta$/.exec(name)?.[1] ?? []);
  const names = stored.filter((name) => {
    const orig = parseOrigName(name);
    return orig?.source === source && orig.upstreamVersion === upstreamVersion && !existsSync(join(directory, name));
  });
  if (names.length === 0) return;

  mkdirSync(directory, { recursive: true });
  // Either all of them arrive, whole, or none does.
  await withScratchDirectory(directory, async (scratch) => {
    for (const name of names) {
      const signature = (await branch.entry(`${name}.asc`)) ? ['-s', join(scratch, `${name}.asc`)] : [];
      await repository.programs.run('pristine-tar', [...signature, 'checkout', join(scratch, name)]);
    }
    for (const name of listDirectory(scratch)) renameSync(join(scratch, name), join(directory, name));
  });
  reporter.info(`took ${names.join(', ')} from pristine-tar`);
}
