// Builds the manual page under both of the program's names, into man/ or the directory given.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const top = fileURLToPath(new URL('..', import.meta.url));
const read = (path) => readFileSync(join(top, path), 'utf8');

const { outputFiles } = await build({
  absWorkingDir: top,
  entryPoints: ['src/cli/manual.ts'],
  bundle: true,
  platform: 'node',
  format: 'esm',
  // The tables only point at the commands' code.
  plugins: [
    {
      name: 'tables-only',
      setup: (bundler) =>
        bundler.onResolve({ filter: /./ }, ({ kind }) => (kind === 'dynamic-import' ? { external: true } : undefined)),
    },
  ],
  write: false,
});
const { completeManual } = await import(`data:text/javascript,${encodeURIComponent(outputFiles[0].text)}`);

const markedMan = fileURLToPath(new URL('bin/marked-man.js', import.meta.resolve('marked-man/package.json')));
const { version } = JSON.parse(read('package.json'));
const page = execFileSync(process.execPath, [markedMan, '--no-breaks', '--version', version], {
  input: completeManual(read('man/dgit-ts.1.md')),
});
for (const name of ['dgit-ts.1', 'dgit.1']) writeFileSync(join(process.argv[2] ?? join(top, 'man'), name), page);
