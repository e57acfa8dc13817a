import { isUtf8 } from 'node:buffer';
import { lstatSync, readdirSync, readlinkSync, renameSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { readBinaries } from '../binaries.ts';
import type { Check, CheckContext } from '../check.ts';
import { describeFailure } from '../logs/tool-run.ts';
import { requireSource } from '../package-under-check.ts';
import { broken, type Finding, judge, nothingToCheck, type Severity } from '../results.ts';

const SEVERITIES: Readonly<Record<string, Severity>> = { error: 'error', warning: 'warning', hint: 'info' };
/** Where desktops look. Elsewhere the same suffix is used for files with rules of their own. */
const INSTALLED = /^(?:usr\/share\/(?:applications|desktop-directories)|etc\/xdg\/autostart)\//;
/** A source's test data may be wrong on purpose. */
const NOT_FOR_INSTALLING = /(?:^|\/)(?:\.pc|t|(?:auto)?tests?|test[-_]?(?:data|suite)|fixtures|examples?)\//;

/** The validator has no tags, so the commoner messages are given some. */
const TAGS: readonly (readonly [RegExp, string])[] = [
  [/^required key/, 'missing-key'],
  [/deprecated/, 'deprecated'],
  [/key "Categories"/, 'categories'],
  [/^value /, 'bad-value'],
  [/^(?:file contains )?key /, 'bad-key'],
];

/** Reads desktop-file-validate's lines, such as `./a.desktop: error: required key "Name" ... is not present`. */
export function parseDesktopLog(log: string): Finding[] {
  const lines = log.matchAll(/^(?:\.\/)?(.+?\.(?:desktop|directory)): (error|warning|hint): (.*)$/gm);
  return Array.from(lines, ([, file, level = '', message = '']) => ({
    check: 'desktop',
    // The validator's own exit status lets these pass too.
    severity: message.startsWith('(will be fatal in the future)') ? 'warning' : (SEVERITIES[level] ?? 'info'),
    tag: TAGS.find(([pattern]) => pattern.test(message))?.[1] ?? 'malformed',
    message,
    file,
  }));
}

interface Entry {
  readonly path: string;
  /** Where a symlink leads, taking `root` for the top. Followed here, it could lead anywhere on this machine. */
  readonly target?: string;
}

/** A name that is not UTF-8 cannot be passed to a program, so in our copy it gets replacement characters. */
function makeNamesUtf8(directory: string): void {
  for (const bytes of readdirSync(directory, 'buffer').filter((name) => !isUtf8(name))) {
    let name = bytes.toString();
    while (lstatSync(join(directory, name), { throwIfNoEntry: false })) name = `\uFFFD${name}`;
    renameSync(Buffer.concat([Buffer.from(`${directory}/`), bytes]), join(directory, name));
  }
}

function desktopEntries(root: string, below = ''): Entry[] {
  makeNamesUtf8(join(root, below));
  return readdirSync(join(root, below), { withFileTypes: true }).flatMap((entry): Entry[] => {
    const path = join(below, entry.name);
    if (entry.isDirectory()) return desktopEntries(root, path);
    if (!/.\.(?:desktop|directory)$/.test(entry.name)) return [];
    if (!entry.isSymbolicLink()) return entry.isFile() ? [{ path }] : [];
    return [{ path, target: resolve('/', dirname(path), readlinkSync(join(root, path))).slice(1) }];
  });
}

/** The regular files that are at a wanted path, or that a symlink there leads to. */
function desktopFiles(root: string, isWanted: (path: string) => boolean): string[] {
  const entries = desktopEntries(root);
  const wanted = new Set(entries.filter(({ path }) => isWanted(path)).map(({ path, target }) => target ?? path));
  return entries.filter(({ path, target }) => target === undefined && wanted.has(path)).map(({ path }) => path);
}

interface Unpacked {
  readonly root: string;
  readonly files: readonly string[];
  readonly binary?: string;
}

/** The binaries show what is really installed. Without them, the source's files have to do. */
async function* unpack({ programs, underCheck, log, scratch }: CheckContext): AsyncGenerator<Unpacked> {
  if (underCheck.binaries.length === 0) {
    const root = join(scratch, 'source');
    await log.require('dpkg-source', ['-q', '--no-check', '--no-copy', '-x', requireSource(underCheck).dsc, root]);
    yield { root, files: desktopFiles(root, (path) => !NOT_FOR_INSTALLING.test(path)) };
  }
  for (const [index, { path, name }] of (await readBinaries(programs, underCheck.binaries)).entries()) {
    if (!/\.(?:desktop|directory)$/m.test(await programs.text('dpkg-deb', ['--contents', path]))) continue;
    const root = join(scratch, String(index));
    await log.require('dpkg-deb', ['--extract', path, root]);
    yield { root, files: desktopFiles(root, (file) => INSTALLED.test(file)), binary: name };
  }
}

export const desktop: Check = {
  programs: ['desktop-file-validate'],
  needs: [],
  async run(context) {
    const findings: Finding[] = [];
    let count = 0;
    for await (const { root, files, binary } of unpack(context)) {
      if (files.length === 0) continue;
      count += files.length;
      const paths = files.map((file) => `./${file}`).sort();
      const run = await context.log.run('desktop-file-validate', paths, { cwd: root });
      const found = parseDesktopLog(run.output).map((finding) => ({ ...finding, binary }));
      findings.push(...found);
      if (run.status !== 0 && judge(found).status === 'passed') {
        return broken(describeFailure('desktop-file-validate', run), findings);
      }
    }
    return count > 0 ? judge(findings) : nothingToCheck('there are no desktop files');
  },
};
