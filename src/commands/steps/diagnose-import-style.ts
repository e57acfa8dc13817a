import { resolve } from 'node:path';
import type { GitConfig } from '../../config/git-config.ts';
import { IMPORT_STYLE_KEY, parseImportStyle } from '../../dsc/import-style.ts';
import type { Programs } from '../../system/programs.ts';
import { attempt, type Diagnosis } from './diagnosis.ts';

const SUBJECT = 'import style';

/** A dgit 14 or later anywhere on the path, where ours may come first and hide it. */
async function findNewerDgit(programs: Programs): Promise<{ path: string; version: string } | undefined> {
  const paths = new Set(programs.env.PATH?.split(':').map((directory) => resolve(programs.cwd, directory, 'dgit')));
  for (const path of paths) {
    if (!programs.isInstalled(path)) continue;
    // A dgit that cannot even start makes no imports.
    const answer = await programs.text(path, ['--version'], { env: { DGIT_VERSION: undefined } }).catch(() => '');
    const version = /^dgit version (\d\S*)$/m.exec(answer)?.[1] ?? '';
    if (Number.parseInt(version) >= 14) return { path, version };
  }
  return undefined;
}

/** Says nothing where the default is right. */
export async function diagnoseImportStyle(programs: Programs, config: GitConfig): Promise<Diagnosis[]> {
  if (config.getAll(IMPORT_STYLE_KEY).length > 0) {
    return [await attempt(SUBJECT, () => `the commit ids of dgit ${parseImportStyle(config.get(IMPORT_STYLE_KEY))}`)];
  }
  const newer = await findNewerDgit(programs);
  if (!newer) return [];
  const finding = `${newer.path} is dgit ${newer.version}, but a new clone by dgit-ts gets the commit ids of dgit 12`;
  const fix = `To share history with its clones: git config --global ${IMPORT_STYLE_KEY} 14`;
  return [{ state: 'note', subject: SUBJECT, finding, fix }];
}
