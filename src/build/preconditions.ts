// What must hold of a work tree before a source package is made of it or of its HEAD.
import { lstatSync } from 'node:fs';
import { join } from 'node:path';
import { parseSourceOptions } from '../dsc/build/source-options.ts';
import type { Repository } from '../git/repository.ts';
import type { Layout } from '../packaging/layout/layout.ts';
import { QUILT_FORMAT } from '../quilt/mode.ts';
import { decodeBytes } from '../system/bytes.ts';
import { DgitError } from '../system/error.ts';
import { readFileIfExists, unlessMissing } from '../system/files.ts';
import type { Environment } from '../system/programs.ts';
import { sideBySide } from '../system/promises.ts';
import { abbreviateList, type Reporter } from '../system/reporter.ts';
import { command } from '../system/shell.ts';

const LEAVE_INDEX: Environment = { GIT_OPTIONAL_LOCKS: '0' };
const FORMAT_FILES = ['debian/source/format', 'debian/source/options'];

function refuseLocalOptions({ location }: Repository): void {
  for (const name of ['options', 'patch-header']) {
    const path = `debian/source/local-${name}`;
    if (!unlessMissing(() => lstatSync(join(location.top, path)))) continue;
    throw new DgitError(`git tree contains ${path}, which dpkg-source leaves out of the source package`, {
      hint: `Move what is still needed to debian/source/${name}, delete the file, and commit.`,
    });
  }
}

/** Unlike git diff, this never lists a file that was merely touched, whatever diff.autoRefreshIndex says. */
async function statusPaths(repository: Repository, args: readonly string[], env?: Environment): Promise<string[]> {
  const listing = await repository.gitText(['status', '--porcelain', '-z', '--no-renames', ...args], { env });
  return listing.split('\0').flatMap((line) => (line ? [line.slice(3)] : []));
}

/** Which files at or below `paths` are not as in HEAD, be they changed, untracked or ignored. */
export async function uncommittedPaths(repository: Repository, paths: readonly string[]): Promise<string[]> {
  return statusPaths(repository, ['--untracked-files=all', '--ignored', '--', ...paths], LEAVE_INDEX);
}

/** Whether a format file exists that HEAD lacks. */
async function hasNewFormatFile({ location, objects }: Repository): Promise<boolean> {
  const present = FORMAT_FILES.filter((path) => unlessMissing(() => lstatSync(join(location.top, path))));
  return (await Promise.all(present.map((path) => objects.resolve(`HEAD:${path}`)))).includes(undefined);
}

async function requireCommittedFormat(repository: Repository, includeDirty: boolean): Promise<void> {
  // Without --include-dirty, `requireNoChanges` covers the tracked ones.
  if (!includeDirty && !(await hasNewFormatFile(repository))) return;
  const paths = await uncommittedPaths(repository, FORMAT_FILES);
  if (paths.length === 0) return;
  throw new DgitError(`uncommitted changes to ${paths.join(' and ')}: even --include-dirty needs this committed`, {
    hint: `Commit it: ${command`git add -f ${paths} && git commit`}`,
  });
}

async function requireNoChanges(repository: Repository): Promise<void> {
  const changed = await statusPaths(repository, ['--untracked-files=no']);
  if (changed.length === 0) return;
  throw new DgitError(`working tree is dirty (does not match HEAD): ${abbreviateList(changed)}`, {
    hint: 'Commit the changes with "git commit -a", or put them aside with "git stash".',
  });
}

async function checkBareTarIgnore(repository: Repository, reporter: Reporter): Promise<void> {
  const options = readFileIfExists(join(repository.location.top, 'debian/source/options'));
  if (!options || !parseSourceOptions(decodeBytes(options)).includes('--tar-ignore')) return;
  const fault =
    'debian/source/options has a bare tar-ignore, which leaves .gitignore and other files out of the source package';
  const hint = 'Remove that line, or give it a pattern, as in: tar-ignore = .git';
  if (await repository.gitText(['ls-files', '--', ':(glob)**/.gitignore'])) throw new DgitError(fault, { hint });
  reporter.warn(`${fault}. ${hint}`);
}

/** Refuses what would keep files of the branch out of its source package. A split view leaves those out instead. */
export async function checkSourceOptions(repository: Repository, reporter: Reporter, layout: Layout): Promise<void> {
  if (layout.split && layout.format === QUILT_FORMAT && layout.mode !== 'nocheck') return;
  refuseLocalOptions(repository);
  await checkBareTarIgnore(repository, reporter);
}

export async function checkWorkTree(repository: Repository, includeDirty: boolean): Promise<void> {
  await sideBySide([
    includeDirty ? undefined : requireNoChanges(repository),
    requireCommittedFormat(repository, includeDirty),
  ]);
}

/** Whether tracked files have uncommitted changes. It does not even refresh the index. */
export async function hasUncommittedChanges(repository: Repository): Promise<boolean> {
  return (await statusPaths(repository, ['--untracked-files=no'], LEAVE_INDEX)).length > 0;
}
