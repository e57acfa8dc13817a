// Bundles the program into dist/, as one function that bin/dgit calls with `require`, and compiles it ahead of time.
import { mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { setFlagsFromString } from 'node:v8';
import { Script } from 'node:vm';
import { build } from 'esbuild';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const { outputFiles } = await build({
  absWorkingDir: process.cwd(),
  entryPoints: ['src/cli/main.ts'],
  write: false,
  bundle: true,
  platform: 'node',
  target: 'node20',
  format: 'cjs',
  // Heavy, and needed by few commands: these load from node_modules when they are used.
  external: ['openpgp'],
  supported: { 'dynamic-import': false },
  banner: { js: '(function (require, module) {' },
  footer: { js: 'return module.exports; })' },
  logLevel: 'warning',
});
// bin/dgit reads it as Latin-1, the quickest way; esbuild leaves other characters only in comments and patterns.
const source = outputFiles[0].text.replace(
  /[^\0-\x7f]/g,
  (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`,
);

setFlagsFromString('--no-lazy');
const script = new Script(source);
setFlagsFromString('--lazy');

function replace(path, content) {
  writeFileSync(`${path}.new`, content);
  renameSync(`${path}.new`, path);
}

// V8 checks only the length of the source, so old bytecode must never stand beside a new bundle.
mkdirSync('dist', { recursive: true });
rmSync('dist/dgit.js.bytecode', { force: true });
replace('dist/dgit.js', source);
replace('dist/dgit.js.bytecode', script.createCachedData());
