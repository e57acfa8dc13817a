// The commands of a day's work, each on a repository that the tool imported itself.
import { join } from 'node:path';
import { removeTree } from '../src/system/scratch.ts';
import { changelogEntry, MAINTAINER } from '../test/support/source-package.ts';
import { makeKey } from '../test/support/test-distro.ts';
import { measure, race, type Sample } from './measure.ts';
import { DUEL_HEADINGS, duelCells, seconds, startTable } from './table.ts';
import type { RealPackage, Tool, Workshop } from './workshop.ts';

const SUITE = 'local';

type Bench = (workshop: Workshop, packages: readonly RealPackage[]) => void;

function duels(title: string, trial: (workshop: Workshop, tool: Tool, real: RealPackage) => Sample): Bench {
  return (workshop, packages) => {
    const row = startTable(title, DUEL_HEADINGS);
    for (const real of packages) row(real.name, ...duelCells(workshop.duel((tool) => trial(workshop, tool, real))));
  };
}

/** Each commit adds a line to another upstream source file. */
function commitChanges({ box }: Workshop, tree: string, count: number): void {
  const files = box.git(tree, 'ls-files', '--stage', '*.c', '*.py', ':!debian').split('\n');
  const paths = files.filter((line) => line.startsWith('100')).map((line) => line.slice(line.indexOf('\t') + 1));
  for (const [i, path] of paths.slice(0, count).entries()) {
    box.append(join(tree, path), '\n');
    box.git(tree, 'commit', '-q', '-m', `Change ${i + 1}`, '--', path);
  }
}

/** A new local archive that has the package, and no git history for it. */
function freshArchive({ box, programs }: Workshop, real: RealPackage): void {
  removeTree(box.path('archive'));
  box.run([programs.ours, 'archive', 'init', 'archive']);
  box.run([programs.ours, 'archive', 'add', 'archive', real.dscPath]);
}

// With no untracked file about, -wn spares dgit the package's clean target and its build dependencies.
export const benchFixup = duels('quilt-fixup of ten commits', (workshop, tool, real) => {
  const tree = workshop.checkedOutBy(tool, real);
  commitChanges(workshop, tree, 10);
  return measure(workshop.box, tree, [workshop.programs[tool], '-wn', 'quilt-fixup']);
});

export const benchGbpView = duels('quilt-fixup --gbp: making the dgit view', (workshop, tool, real) => {
  const tree = workshop.checkedOutBy(tool, real, 'imported^{/dgit import unpatched}');
  return measure(workshop.box, tree, [workshop.programs[tool], '-wn', '--gbp', 'quilt-fixup']);
});

export const benchBuildSource = duels('build-source', (workshop, tool, real) =>
  measure(workshop.box, workshop.checkedOutBy(tool, real), [workshop.programs[tool], '-v_', 'build-source']),
);

/** Debian's dgit has no such command. */
export const benchStatus: Bench = (workshop, packages) => {
  const row = startTable('status, with one commit that is not yet a patch', ['Package', 'dgit-ts, s']);
  for (const real of packages) {
    const tree = workshop.checkedOutBy('ours', real);
    commitChanges(workshop, tree, 1);
    const { ours } = race(11, { ours: () => measure(workshop.box, tree, [workshop.programs.ours, 'status']) });
    row(real.name, seconds(ours.seconds));
  }
};

function measureClone(workshop: Workshop, tool: Tool, real: RealPackage): Sample {
  freshArchive(workshop, real);
  workshop.freshRepository();
  return measure(workshop.box, 'trial', [workshop.programs[tool], 'clone', real.name, SUITE, './clone']);
}

export const benchClone = duels('clone from a local archive', measureClone);

export const benchFetch = duels('fetch with nothing new', (workshop, tool, real) => {
  measureClone(workshop, tool, real);
  return measure(workshop.box, 'trial/clone', [workshop.programs[tool], 'fetch', SUITE]);
});

/** Commits one upstream change and a changelog entry. */
function release(workshop: Workshop, tree: string, real: RealPackage, suffix: string): void {
  const { box } = workshop;
  commitChanges(workshop, tree, 1);
  const changelog = join(tree, 'debian/changelog');
  const entry = changelogEntry(real.dsc.version + suffix, { source: real.name, suite: SUITE });
  box.write(changelog, `${entry}\n${box.read(changelog)}`);
  box.git(tree, 'commit', '-q', '-m', 'Release', '--', 'debian/changelog');
}

function readyToPush(workshop: Workshop, tool: Tool, real: RealPackage): string {
  const { box } = workshop;
  if (box.attempt(['gpg', '--list-secret-keys', MAINTAINER]).status !== 0) makeKey(box);
  freshArchive(workshop, real);
  const tree = workshop.checkedOutBy(tool, real);
  // As after a clone, which would make this very import.
  box.git(tree, 'update-ref', `refs/remotes/dgit/dgit/${SUITE}`, 'imported');
  release(workshop, tree, real, '+local1');
  return tree;
}

export const benchFirstPush = duels('push-source to a git server that lacks the package', (workshop, tool, real) =>
  measure(workshop.box, readyToPush(workshop, tool, real), [workshop.programs[tool], 'push-source']),
);

export const benchPush = duels('push-source to a git server that has the version before', (workshop, tool, real) => {
  const tree = readyToPush(workshop, tool, real);
  workshop.box.run([workshop.programs.ours, 'push-source'], { cwd: tree });
  release(workshop, tree, real, '+local2');
  return measure(workshop.box, tree, [workshop.programs[tool], 'push-source']);
});
