// Writes the library's type declarations into dist/types, leaving out those of all that it does not export.
import { execFileSync } from 'node:child_process';
import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const all = mkdtempSync(join(tmpdir(), 'dgit-ts-types-'));
try {
  const args = ['--noEmit', 'false', '--declaration', '--emitDeclarationOnly', '--noCheck', '--rootDir', '.'];
  execFileSync('node_modules/.bin/tsc', [...args, '--outDir', all], { stdio: 'inherit' });
  for (const path of ['library', 'system/error.d.ts']) {
    cpSync(join(all, 'src', path), join('dist/types', path), { recursive: true });
  }
} finally {
  rmSync(all, { recursive: true });
}
