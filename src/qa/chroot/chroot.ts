// A kept tarball has only packages. Each check gets a copy with its own apt setup appended, which every tool can unpack.
import { chmodSync, constants, existsSync, mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { copyFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { explain } from '../../system/error.ts';
import { listDirectory } from '../../system/files.ts';
import { cacheDirectoryOf } from '../../system/scratch.ts';
import { type AptSetup, cacheName, readAptSetup, writeAptDirectory } from '../apt-setup.ts';
import { withCacheEntry } from '../cache.ts';
import type { CheckContext } from '../check.ts';
import type { ToolLog } from '../tool-log.ts';
import { forcePackages } from './forced-packages.ts';
import { withLocalMirrors } from './local-mirrors.ts';
import { chrootEnvironment, withOpenDirectory } from './user-namespace.ts';

/** mmdebstrap's variants. A compiler and perl would hide missing dependencies from the install tests. */
export type Variant = 'buildd' | 'apt';

export interface Chroot {
  readonly tarball: string;
  readonly setup: AptSetup;
  /** The tools' HOME, which the namespace can read. Anyone can write to its `tmp`, their TMPDIR. */
  readonly directory: string;
  /** Runs tools there, with next to no environment. */
  readonly log: ToolLog;
}

/** Where a chroot has the `offered` packages, as an apt archive that no source names. */
export const OFFERED_PACKAGES = '/srv/dgit-check/offered';
const EXTRA_PACKAGES = '/srv/dgit-check/extra';
const FORCED_PACKAGES = '/srv/dgit-check/forced';
const FORGET_SETUP = 'cd "$1"/etc/apt && rm -f sources.list sources.list.d/* apt.conf.d/99mmdebstrap';

export async function copyFiles(paths: readonly string[], directory: string): Promise<string[]> {
  mkdirSync(directory, { recursive: true });
  for (const path of paths) await copyFile(path, join(directory, basename(path)), constants.COPYFILE_FICLONE);
  return paths.map((path) => join(directory, basename(path)));
}

/** Whatever the umask and the originals' modes were. */
export async function makeReadable({ programs }: CheckContext, ...paths: string[]): Promise<void> {
  await programs.run('chmod', ['-R', 'u+w,a+rX', ...paths]);
}

async function writeFlatArchive({ programs }: CheckContext, directory: string, debs: readonly string[]): Promise<void> {
  await copyFiles(debs, directory);
  const { stdout } = await programs.run('dpkg-scanpackages', ['--multiversion', '.'], { cwd: directory });
  writeFileSync(join(directory, 'Packages'), stdout);
}

async function bootstrap(context: CheckContext, chroot: Chroot, variant: Variant, path: string): Promise<void> {
  const { setup, directory, log } = chroot;
  const apt = join(directory, 'bootstrap');
  const partial = `${path}.partial`;
  context.reporter.info(`making a chroot of ${setup.baseSuite}, to be kept as ${path}`);
  writeAptDirectory(apt, { ...setup, sources: setup.baseSources });
  await makeReadable(context, apt);
  try {
    await log.require('mmdebstrap', [
      '--mode=unshare',
      '--format=tar',
      `--variant=${variant}`,
      `--architectures=${setup.architecture}`,
      `--keyring=${apt}/trusted.gpg.d`,
      `--aptopt=${apt}/apt.conf.d/90dgit-check`,
      `--customize-hook=${FORGET_SETUP}`,
      ...(setup.sources.some((line) => line.includes(' https:')) ? ['--include=ca-certificates'] : []),
      '--',
      setup.baseSuite,
      partial,
      `${apt}/sources.list`,
    ]);
    renameSync(partial, path);
  } catch (error) {
    rmSync(partial, { force: true });
    throw explain(error, `cannot make a chroot of ${setup.baseSuite}`);
  }
}

async function appendSetup(context: CheckContext, chroot: Chroot, offered: readonly string[]): Promise<void> {
  const root = join(chroot.directory, 'setup');
  const extra = context.settings.extraPackages ?? [];
  if (extra.length > 0) await writeFlatArchive(context, join(root, EXTRA_PACKAGES), extra);
  if (offered.length > 0) await writeFlatArchive(context, join(root, OFFERED_PACKAGES), offered);
  const forced = context.forcedPackages ?? [];
  const inside = [extra.length > 0 ? EXTRA_PACKAGES : [], forced.length > 0 ? FORCED_PACKAGES : []].flat();
  const sources = [...chroot.setup.sources, ...inside.map((archive) => `deb [trusted=yes] file:${archive} ./`)];
  writeAptDirectory(join(root, 'etc/apt'), { ...chroot.setup, sources });
  if (forced.length > 0) {
    await writeFlatArchive(
      context,
      join(root, FORCED_PACKAGES),
      forced.map(({ path }) => path),
    );
    forcePackages(
      root,
      FORCED_PACKAGES,
      forced.map(({ name }) => name),
    );
  }
  const asRoots = ['--owner=0', '--group=0', '--numeric-owner', '--mode=u=rwX,go=rX'];
  const members = listDirectory(root).map((name) => `./${name}`);
  await context.programs.run('tar', ['--append', `--file=${chroot.tarball}`, ...asRoots, ...members], { cwd: root });
}

export async function withChroot<T>(
  context: CheckContext,
  { variant, offered = [] }: { readonly variant: Variant; readonly offered?: readonly string[] },
  work: (chroot: Chroot) => Promise<T>,
): Promise<T> {
  const { programs, settings } = context;
  const named = await readAptSetup(programs, settings);
  const tls = named.sources.some((line) => line.includes(' https:')) ? ['https'] : [];
  const name = `${variant}-${cacheName(named, [...named.baseSources, ...tls])}.tar`;
  const kept = join(cacheDirectoryOf(programs), 'chroots-1', name);
  return withLocalMirrors(named, (setup) =>
    withOpenDirectory(programs.env, async (directory) => {
      mkdirSync(join(directory, 'tmp'));
      chmodSync(join(directory, 'tmp'), 0o1777);
      const log = context.log.through(
        programs.with({ cwd: directory, env: chrootEnvironment(programs.env, directory) }),
      );
      const chroot = { tarball: join(directory, 'chroot.tar'), setup, directory, log };
      if (!existsSync(kept)) {
        await withCacheEntry(context, kept, async () => {
          if (!existsSync(kept)) await bootstrap(context, chroot, variant, kept);
        });
      }
      await copyFile(kept, chroot.tarball, constants.COPYFILE_FICLONE);
      await makeReadable(context, chroot.tarball);
      await appendSetup(context, chroot, offered);
      return work(chroot);
    }),
  );
}
