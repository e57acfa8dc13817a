// Bundles the program, the library and the heavy dependencies into dist/.
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import { setFlagsFromString } from 'node:v8';
import { Script } from 'node:vm';
import { build, transform } from 'esbuild';

/** Needed by few commands, so each gets a file of its own, which loads when it is used. */
const HEAVY = ['bullmq', 'ioredis', 'openpgp', 'simple-git'];

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
mkdirSync('dist', { recursive: true });
const bundledFiles = [];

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
  return outputFiles;
}

const IMPORT = /^import (?:(\w+),? )?(?:(\{[^}]*\}) )?(?:from )?("[^"\n]+");$/gm;
const EXPORT = /^export \{([^}]*)\};$/m;
const DEFAULT_EXPORT = /^export default (.*);$/m;

/**
 * Turns a chunk's imports and exports into plain constants, on the same lines, so that its source map holds. esbuild's
 * own CommonJS defines a getter for each name, which costs a run several milliseconds. The linter forbids import cycles
 * and mutable exports, so copies serve.
 */
function withPlainBindings(module) {
  return module
    .replace(IMPORT, (_, whole, names, path) => {
      if (whole && path.startsWith('".')) throw new Error(`a default import from the chunk ${path} is not supported`);
      const bindings = [whole, names?.replaceAll(' as ', ': ')].filter(Boolean);
      if (bindings.length === 0) return `require(${path});`;
      return `const ${bindings.map((binding) => `${binding} = require(${path})`).join(', ')};`;
    })
    .replace(EXPORT, (_, names) => `return { __esModule: true, ${names.replace(/([\w$]+) as ([\w$]+)/g, '$2: $1')} };`)
    .replace(DEFAULT_EXPORT, 'return { __esModule: true, default: $1 };');
}

/** A chunk as the function that bin/dgit calls with `require`, and its map back to the source files. */
async function asFunction(module) {
  const { code, map } = await transform(withPlainBindings(module), {
    sourcemap: 'external',
    sourcesContent: false,
    target: 'node20',
    supported: { 'dynamic-import': false },
    minifyWhitespace: true,
    lineLimit: 120,
    banner: "(function (require) { 'use strict';",
    footer: '})',
  });
  // bin/dgit reads it as Latin-1, the quickest way; esbuild leaves other characters only in comments and patterns.
  const source = code.replace(/[^\0-\x7f]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
  const { sources, ...rest } = JSON.parse(map);
  const fromTop = sources.map((path) => path.replace(/^(\.\.\/)+/, ''));
  return { source, map: JSON.stringify({ ...rest, sources: fromTop }) };
}

/** The bytecode keeps the file's name, and stack traces show that one. */
function bytecodeOf(source, filename) {
  setFlagsFromString('--no-lazy');
  const script = new Script(source, { filename });
  setFlagsFromString('--lazy');
  return script.createCachedData();
}

/** In chunks, so that a command loads only its own code, each compiled ahead of time. */
async function bundleProgram() {
  const outdir = 'dist/program';
  const options = { format: 'esm', splitting: true, outdir, supported: {}, sourcemap: 'inline', sourcesContent: false };
  const chunks = await bundle('src/cli/main.ts', options);
  const sources = await Promise.all(chunks.map(({ text }) => asFunction(text)));
  // V8 checks only the length of the source, so old bytecode must never stand beside a new chunk.
  rmSync(outdir, { recursive: true, force: true });
  mkdirSync(outdir);
  for (const [i, { source, map }] of sources.entries()) {
    const path = `${outdir}/${basename(chunks[i].path)}`;
    writeFileSync(path, source);
    writeFileSync(`${path}.${process.arch}.bytecode`, bytecodeOf(source, path));
    writeFileSync(`${path}.map`, map);
  }
}

async function bundleHeavy(name) {
  // Some find files by their own URL, which a CommonJS bundle lacks.
  const banner = { js: "const moduleUrl = require('node:url').pathToFileURL(__filename).href;" };
  const [{ text }] = await bundle(name, { banner, define: { 'import.meta.url': 'moduleUrl' } });
  writeFileSync(`dist/${name}.cjs`, text);
}

async function bundleLibrary() {
  // The bundled libraries are CommonJS, and require Node's own modules.
  const banner = { js: "import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);" };
  const [{ text }] = await bundle('src/library/index.ts', { format: 'esm', banner });
  writeFileSync('dist/library.mjs', text);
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
writeFileSync('dist/bundled-licences.txt', `${[...packages].toSorted().map(licenceNotice).join('\n\n')}\n`);
