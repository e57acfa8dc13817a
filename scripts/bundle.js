// Bundles the program into dist/. CommonJS starts several milliseconds sooner than an ES module.
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

await build({
  absWorkingDir: fileURLToPath(new URL('..', import.meta.url)),
  entryPoints: { dgit: 'src/cli/main.ts' },
  outdir: 'dist',
  outExtension: { '.js': '.cjs' },
  bundle: true,
  platform: 'node',
  target: 'node20',
  format: 'cjs',
  // Heavy, and needed by few commands: these load from node_modules when they are used.
  external: ['openpgp'],
  logLevel: 'warning',
});
