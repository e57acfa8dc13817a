// Bundles the program into dist/, as one function that bin/dgit calls with `require`, and compiles it ahead of time.
import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { setFlagsFromString } from 'node:v8';
import { Script } from 'node:vm';
import { build } from 'esbuild';

/** Needed by few commands, so each gets a file of its own, which loads when it is used. */
const HEAVY = ['bullmq', 'ioredis', 'openpgp', 'simple-git'];

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
mkdirSync('dist', { recursive: true });
const bundledFiles = [];

function replace(path, content) {
  writeFileSync(`${path}.new`, content);
  renameSync(`${path}.new`, path);
}

/** With the path the same from bin/ and from dist/. */
function heavyApart(except) {
  const setup = (bundler) =>
    bundler.onResolve({ filter: /^\w+$/ }, ({ path }) =>
      HEAVY.includes(path) && path !== except ? { path: `../dist/${path}.cjs`, external: true } : undefined,
    );
  return { name: 'heavy-apart', setup };
}

async function bundle(entry, options) {
  const { outputFiles, metafile } = await build({
    absWorkingDir: process.cwd(),
    entryPoints: [entry],
    write: false,
    metafile: true,
    bundle: true,
    platform: 'node',
    target: 'node20',
    format: 'cjs',
    preserveSymlinks: true,
    supported: { 'dynamic-import': false },
    plugins: [heavyApart(entry)],
    logLevel: 'warning',
    ...options,
  });
  bundledFiles.push(...Object.keys(metafile.inputs));
  return outputFiles[0].text;
}

async function bundleProgram() {
  const text = await bundle('src/cli/main.ts', {
    banner: { js: '(function (require, module) {' },
    footer: { js: 'return module.exports; })' },
  });
  // bin/dgit reads it as Latin-1, the quickest way; esbuild leaves other characters only in comments and patterns.
  const source = text.replace(/[^\0-\x7f]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
  setFlagsFromString('--no-lazy');
  const script = new Script(source);
  setFlagsFromString('--lazy');

  // V8 checks only the length of the source, so old bytecode must never stand beside a new bundle.
  const bytecode = `dist/dgit.${process.arch}.bytecode`;
  rmSync(bytecode, { force: true });
  replace('dist/dgit.js', source);
  replace(bytecode, script.createCachedData());
}

async function bundleHeavy(name) {
  // Some find files by their own URL, which a CommonJS bundle lacks.
  const banner = { js: "const moduleUrl = require('node:url').pathToFileURL(__filename).href;" };
  replace(`dist/${name}.cjs`, await bundle(name, { banner, define: { 'import.meta.url': 'moduleUrl' } }));
}

async function bundleLibrary() {
  // The bundled libraries are CommonJS, and require Node's own modules.
  const banner = { js: "import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);" };
  replace('dist/library.mjs', await bundle('src/library/index.ts', { format: 'esm', banner }));
}

function licenceNotice(directory) {
  const { name, version, license } = JSON.parse(readFileSync(`${directory}/package.json`, 'utf8'));
  const texts = readdirSync(directory)
    .filter((file) => /^(licen[cs]e|copying|notice)/i.test(file))
    .map((file) => readFileSync(`${directory}/${file}`, 'utf8').trim());
  return [`==== ${name} ${version} (${license})`, ...texts].join('\n\n');
}

await Promise.all([bundleProgram(), bundleLibrary(), ...HEAVY.map(bundleHeavy)]);
const packages = new Set(bundledFiles.flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []));
replace('dist/bundled-licences.txt', `${[...packages].toSorted().map(licenceNotice).join('\n\n')}\n`);
