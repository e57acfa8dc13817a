import { dirname, join } from 'node:path';
import { GitConfig } from '../../src/config/git-config.ts';
import { type Limits, readLimits } from '../../src/config/limits.ts';
import { importSourcePackage } from '../../src/dsc/import.ts';
import { readDscFile } from '../../src/dsc/local-files.ts';
import { silentReporter } from '../../src/system/reporter.ts';
import type { Sandbox } from './sandbox.ts';

/** Imports a .dsc through the library into the repository `work`, made if need be, and gathers what was reported. */
export async function importDsc(box: Sandbox, dscPath: string, limits: Partial<Limits> = {}) {
  const repository = await box.repository(box.exists('work') ? 'work' : box.init('work'));
  const [warnings, notes]: string[][] = [[], []];
  const reporter = {
    ...silentReporter,
    warn: (text: string) => warnings.push(text),
    debug: (text: string) => notes.push(text),
  };
  const importer = {
    repository,
    reporter,
    limits: { ...readLimits(new GitConfig([])), ...limits },
    vendors: ['debian'],
  };
  const { dsc } = readDscFile(dscPath, importer.limits);
  const commit = await importSourcePackage(importer, dsc, (name) => join(dirname(dscPath), name));
  const tree = await repository.gitText(['rev-parse', `${commit}^{tree}`]);
  return { commit, tree, warnings, notes, fellBack: notes.some((note) => note.startsWith('falling back')) };
}
