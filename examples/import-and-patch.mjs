// Imports a source package into a new repository, changes an upstream file, and turns that into a quilt patch.
// usage: node import-and-patch.mjs FILE.dsc DIRECTORY
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { DgitError, importDsc, quiltFixup, readDsc, readSeries } from 'dgit-ts';

const [dscPath = '', repository = ''] = process.argv.slice(2);
const { source, version } = readDsc(readFileSync(dscPath));
execFileSync('git', ['init', '--quiet', '--initial-branch=main', repository]);

try {
  const commit = await importDsc(dscPath, { repository, branch: 'main', ignoreDgitField: true });
  console.log(`${source} ${version} is commit ${commit}`);

  writeFileSync(`${repository}/GREETING`, 'Hello.\n');
  execFileSync('git', ['-C', repository, 'add', 'GREETING']);
  execFileSync('git', ['-C', repository, 'commit', '--quiet', '--message=Add a greeting']);

  const { newPatches } = await quiltFixup({ repository });
  const series = readSeries(readFileSync(`${repository}/debian/patches/series`));
  console.log(`made ${newPatches.join(', ')}; the series has ${series.length}`);
} catch (error) {
  if (!(error instanceof DgitError)) throw error;
  console.error(`${error.message}\n${error.hint ?? ''}`);
  process.exitCode = 1;
}
