// Builds the manual pages and the shell completions, into dist/ or the directory given.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const top = fileURLToPath(new URL('..', import.meta.url));
const read = (path) => readFileSync(join(top, path), 'utf8');

const { outputFiles } = await build({
  absWorkingDir: top,
  entryPoints: ['src/cli/manuals.ts'],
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
const tables = await import(`data:text/javascript,${encodeURIComponent(outputFiles[0].text)}`);

const markedMan = fileURLToPath(new URL('bin/marked-man.js', import.meta.resolve('marked-man/package.json')));
const { version } = JSON.parse(read('package.json'));
const roff = (input) =>
  execFileSync(process.execPath, [markedMan, '--no-breaks', '--version', version], { input, encoding: 'utf8' })
    // marked-man sets a list of definitions as bullets.
    .replace(/^\.IP \\\(bu 2\n(\\fB.*\\fP):$/gm, '.TP\n$1');
const commandsPage = roff(tables.completeManual(read('man/dgit-ts.1.md')));

const products = {
  'man/dgit-ts.1': commandsPage,
  'man/dgit.1': commandsPage,
  'man/dgit-ts.7': roff(read('man/dgit-ts.7.md')),
  'completions/dgit-ts.bash': tables.bashCompletion(),
  'completions/_dgit-ts': tables.zshCompletion(),
  'completions/dgit-ts.fish': tables.fishCompletion(),
};
for (const [name, content] of Object.entries(products)) {
  const path = join(process.argv[2] ?? join(top, 'dist'), name);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
}
