// A maintainer's work in a repository that git-buildpackage made, beside gbp's own commands.
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { splitVersion } from '../src/debian/version.ts';
import { removeTree } from '../src/system/scratch.ts';
import { measure, race } from './measure.ts';
import { ratio, seconds, startTable } from './table.ts';
import type { RealPackage, Workshop } from './workshop.ts';

const TREE = 'trial/work';
const HEADINGS = ['dgit-ts, s', 'gbp, s', 'Speed-up'];

type Origs = 'at hand' | 'in pristine-tar' | 'only tagged';

/** gbp can go on only if the branches and tags have the names that the package's own gbp.conf gives. We can with either. */
type Names = 'own' | 'default';

/** What `gbp import-dsc` makes of the package. */
function forge({ box }: Workshop, real: RealPackage, withPristineTar: boolean, names: Names): string {
  const directory = box.path('forges', `${real.name}-${withPristineTar}-${names}`);
  if (box.exists(directory)) return directory;
  removeTree(box.path('trial'));
  const packaging = real.dsc.files.find(({ name }) => name.includes('.debian.tar'))?.name ?? '';
  const conf = box.attempt(['tar', '-xOf', join(real.directory, packaging), 'debian/gbp.conf']).stdout;
  const env = { GBP_CONF_FILES: box.write('trial/gbp.conf', names === 'own' ? conf : '') };
  const options = ['--allow-unauthenticated', '--no-sign-tags', `--${withPristineTar ? '' : 'no-'}pristine-tar`];
  box.run(['gbp', 'import-dsc', ...options, real.dscPath, 'imported'], { cwd: 'trial', env });
  box.git('.', 'clone', '-q', '--bare', '--no-local', 'trial/imported', directory);
  return directory;
}

function plainClone(workshop: Workshop, real: RealPackage, origs: Origs, names: Names = 'own'): void {
  const { box } = workshop;
  const source = forge(workshop, real, origs === 'in pristine-tar', names);
  removeTree(box.path('trial'));
  box.git('.', 'clone', '-q', source, TREE);
  for (const { name } of real.dsc.files.filter((file) => origs === 'at hand' && file.name.includes('.orig')))
    symlinkSync(join(real.directory, name), box.path('trial', name));
  // git reads again any file that is as new as the index; a tree that someone works in is past that.
  box.run(['sleep', '1']);
  box.git(TREE, 'status', '--porcelain');
}

function compare(workshop: Workshop, prepare: () => void, ours: string[], gbp: string[]): string[] {
  const trial = (argv: string[]) => () => {
    prepare();
    return measure(workshop.box, TREE, argv);
  };
  const result = race(workshop.rounds, { ours: trial([workshop.programs.ours, ...ours]), gbp: trial(gbp) });
  return [seconds(result.ours.seconds), seconds(result.gbp.seconds), ratio(result.gbp.seconds / result.ours.seconds)];
}

function gbpBuild(...options: string[]): string[] {
  const build = ['buildpackage', '--git-no-hooks', '--git-builder=dpkg-buildpackage', ...options];
  return ['gbp', ...build, '-S', '-us', '-uc', '-nc', '-d', '-i', '-I'];
}

export function benchGbpBuild(workshop: Workshop, packages: readonly RealPackage[]): void {
  const { box, programs } = workshop;
  const row = startTable('build-source in a gbp repository', ['Package', 'Build', ...HEADINGS]);
  const ours = ['-v_', 'build-source'];
  for (const real of packages) {
    const afterFirstBuild = (): void => {
      plainClone(workshop, real, 'at hand');
      box.run([programs.ours, ...ours], { cwd: TREE });
      box.commit(TREE, 'Add a note', { 'debian/NOTE': 'Note.\n' });
    };
    row(real.name, 'A later one', ...compare(workshop, afterFirstBuild, ours, gbpBuild('--git-no-pristine-tar')));
    for (const origs of ['at hand', 'only tagged'] as const) {
      const gbp = gbpBuild('--git-no-pristine-tar');
      row(real.name, `First, orig ${origs}`, ...compare(workshop, () => plainClone(workshop, real, origs), ours, gbp));
    }
  }
}

/** The next release: the orig with a line added to every tenth source file that no patch names, compressed in the same way. */
function nextRelease({ box }: Workshop, real: RealPackage): { path: string; version: string } {
  const orig = real.dsc.files.find(({ name }) => /\.orig\.tar\.\w+$/.test(name))?.name ?? '';
  const version = `${splitVersion(real.dsc.version).upstream}.1`;
  const path = box.path(`${real.name}-${version}.tar.${orig.split('.').at(-1)}`);
  const script = String.raw`rm -rf next; mkdir next; cd next; tar xf "$1"
    find . -type f \( -name '*.c' -o -name '*.py' \) | sort | awk 'NR % 10 == 0' |
      grep -vFf "$3" | while read -r f; do echo >>"$f"; done
    tar caf "$2" *`;
  const packaging = real.dsc.files.find(({ name }) => name.includes('.debian.tar'))?.name ?? '';
  const patches = box.run(['tar', '-xOf', join(real.directory, packaging), 'debian/patches']);
  const patched = box.write('patched', (patches.match(/(?<=^\+\+\+ [^/\n]*)\/\S+/gm) ?? ['debian']).join('\n'));
  box.run(['sh', '-ec', script, 'sh', join(real.directory, orig), path, patched]);
  return { path, version };
}

function compareNewUpstream(workshop: Workshop, real: RealPackage, isPristine: boolean): string[] {
  const { box } = workshop;
  const { path, version } = nextRelease(workshop, real);
  const prepare = (): void => {
    plainClone(workshop, real, isPristine ? 'in pristine-tar' : 'at hand');
    // gbp imports only onto local branches.
    box.git(TREE, 'fetch', '-q', '--update-head-ok', 'origin', 'refs/heads/*:refs/heads/*');
    box.write(`${TREE}/.git/gbp.conf`, `[DEFAULT]\npristine-tar = ${isPristine}\nsign-tags = False\n`);
    // The last release was built here, so its orig is at hand and has been read.
    box.run([workshop.programs.ours, '-v_', 'build-source'], { cwd: TREE });
  };
  const script = `gbp pq import; gbp pq switch; gbp import-orig --no-interactive -u "$2" "$1"
    gbp pq rebase; gbp pq export; git add -A; git commit -q --allow-empty -m Refresh; gbp dch --commit debian/`;
  return compare(workshop, prepare, ['new-upstream', path], ['sh', '-ec', script, 'sh', path, version]);
}

export function benchGbpNewUpstream(workshop: Workshop, packages: readonly RealPackage[]): void {
  const row = startTable('new-upstream in a gbp repository', ['Package', ...HEADINGS]);
  for (const real of packages) row(real.name, ...compareNewUpstream(workshop, real, false));
}

/** Both tools wait for the same program here, which can take minutes over a large tarball. */
export function benchGbpPristineTar(workshop: Workshop, packages: readonly RealPackage[]): void {
  const row = startTable('With pristine-tar', ['Package', 'Work', ...HEADINGS]);
  for (const real of packages) {
    const prepare = (): void => plainClone(workshop, real, 'in pristine-tar');
    row(
      real.name,
      'First build-source',
      ...compare(workshop, prepare, ['-v_', 'build-source'], gbpBuild('--git-pristine-tar')),
    );
    row(real.name, 'new-upstream', ...compareNewUpstream(workshop, real, true));
  }
}

export function benchGbpChangelog(workshop: Workshop, packages: readonly RealPackage[]): void {
  const row = startTable('changelog of ten commits', ['Package', ...HEADINGS]);
  for (const real of packages) {
    const prepare = (): void => {
      plainClone(workshop, real, 'at hand');
      for (let i = 1; i <= 10; i++)
        workshop.box.commit(TREE, `Add note ${i}\n\nCloses: #${i}`, { 'debian/NOTE': `${i}\n` });
    };
    row(real.name, ...compare(workshop, prepare, ['changelog'], ['gbp', 'dch', '--commit']));
  }
}

/** Throws unless the built package has `line` in `path` just when it should. */
function requireBuilt({ box }: Workshop, path: string, line: string, isWanted: boolean): void {
  box.run(['sh', '-ec', 'rm -rf unpacked; dpkg-source --no-copy -x ./*.dsc unpacked'], { cwd: 'trial' });
  if (box.read(join('trial/unpacked', path)).endsWith(line) !== isWanted)
    throw new Error(`${path} is wrong in the package`);
}

/** gbp cannot import the own patches of a few packages, whatever we do. */
function handOver({ box }: Workshop, path: string, line: string): string {
  const imports = (): boolean => box.attempt(['gbp', 'pq', 'import'], { cwd: TREE }).status === 0;
  if (imports() && box.read(join(TREE, path)).endsWith(line)) return 'Works';
  box.git(TREE, 'switch', '-q', '--discard-changes', '-c', 'untouched', 'origin/HEAD');
  if (imports()) throw new Error(`gbp could import the series before, but not with the change to ${path}`);
  return 'Failed before too';
}

/** In a plain clone, with no option: build, make a patch of a commit, build again, and hand over to gbp. */
export function benchGbpClones(workshop: Workshop, packages: readonly RealPackage[]): void {
  const { box, programs } = workshop;
  const row = startTable('Plain clones of gbp repositories', [
    'Package',
    'Orig',
    'build-source, s',
    'patches add, s',
    'build-source, s',
    'gbp pq import',
  ]);
  const time = (...args: string[]): string => seconds(measure(box, TREE, [programs.ours, ...args]).seconds);
  const line = 'A trial.\n';
  for (const real of packages.filter(({ dsc }) => dsc.format === '3.0 (quilt)')) {
    for (const origs of ['in pristine-tar', 'only tagged'] as const) {
      plainClone(workshop, real, origs, 'default');
      // With no option, a build asks the archive for its version. This one cannot be reached, which is only a warning.
      box.git(TREE, 'config', 'dgit-distro.test.mirror', 'file:///nonexistent');
      const path = box.git(TREE, 'ls-files', '*.c', '*.py', '*.cow', ':!debian').split('\n')[0] ?? '';
      const first = time('build-source');
      requireBuilt(workshop, path, line, false);
      box.append(join(TREE, path), line);
      box.git(TREE, 'commit', '-qm', 'Add a trial line', '--', path);
      const times = [first, time('patches', 'add', 'HEAD'), time('build-source')];
      requireBuilt(workshop, path, line, true);
      row(real.name, origs, ...times, handOver(workshop, path, line));
    }
  }
}
