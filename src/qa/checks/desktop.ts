import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { readBinaries } from '../binaries.ts';
import type { Check, CheckContext } from '../check.ts';
import { parseDesktopLog } from '../logs/desktop.ts';
import { describeFailure } from '../logs/tool-run.ts';
import { broken, type Finding, judge, nothingToCheck } from '../results.ts';
import { requireSource } from '../subject.ts';

/** Where desktops look. Elsewhere the same suffix is used for files with rules of their own. */
const INSTALLED = /^(?:usr\/share\/(?:applications|desktop-directories)|etc\/xdg\/autostart)\//;
/** A source's test data may be wrong on purpose. */
const NOT_FOR_INSTALLING = /(?:^|\/)(?:\.pc|t|(?:auto)?tests?|test[-_]?(?:data|suite)|fixtures|examples?)\//;

/** Regular files only: a package's symlink could lead anywhere on this machine. */
function desktopFiles(root: string, below = ''): string[] {
  return readdirSync(join(root, below), { withFileTypes: true }).flatMap((entry) => {
    const path = join(below, entry.name);
    // A name that is not UTF-8 cannot be passed to a program.
    if (entry.name.includes('\uFFFD') && !statSync(join(root, path), { throwIfNoEntry: false })) return [];
    if (entry.isDirectory()) return desktopFiles(root, path);
    return entry.isFile() && /.\.(?:desktop|directory)$/.test(entry.name) ? [path] : [];
  });
}

interface Unpacked {
  readonly root: string;
  readonly files: readonly string[];
  readonly binary?: string;
}

/** The binaries show what is really installed. Without them, the source's files have to do. */
async function* unpack({ programs, subject, log, scratch }: CheckContext): AsyncGenerator<Unpacked> {
  if (subject.binaries.length === 0) {
    const root = join(scratch, 'source');
    await log.require('dpkg-source', ['-q', '--no-check', '--no-copy', '-x', requireSource(subject).dsc, root]);
    yield { root, files: desktopFiles(root).filter((path) => !NOT_FOR_INSTALLING.test(path)) };
  }
  for (const [index, { path, name }] of (await readBinaries(programs, subject.binaries)).entries()) {
    if (!/\.(?:desktop|directory)$/m.test(await programs.text('dpkg-deb', ['--contents', path]))) continue;
    const root = join(scratch, String(index));
    await log.require('dpkg-deb', ['--extract', path, root]);
    yield { root, files: desktopFiles(root).filter((file) => INSTALLED.test(file)), binary: name };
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
