import { expect, test } from 'vitest';
import { configSource, GitConfig, type Setting } from '../../src/config/git-config.ts';
import type { CommitId } from '../../src/git/object.ts';
import { chooseDebianBranch, companionBranches, destinationOf } from '../../src/packaging/forge/branches.ts';
import { findForge } from '../../src/packaging/forge/remote.ts';
import { GbpConf } from '../../src/packaging/gbp-conf.ts';
import { defaultDirectory, readCloneOperand } from '../../src/workflows/vcs/locate.ts';
import { sandbox } from '../support/sandbox.ts';
import { changelogEntry } from '../support/source-package.ts';

const words = (text: string) => text.split(' ').filter(Boolean);
const tips = (names: string) => new Map(words(names).map((name) => [name, name as CommitId]));
const settings = (text: string) =>
  new GitConfig([
    configSource(
      'test',
      words(text).map((each) => each.split('=') as unknown as Setting),
    ),
  ]);

test.each([
  ['master', '', 'origin', 'origin'],
  ['master', 'branch.master.remote=salsa', 'salsa', 'salsa'],
  ['master', 'branch.master.remote=.', 'origin', 'origin'],
  ['master', 'remote.pushdefault=salsa', 'origin', 'salsa'],
  ['master', 'remote.pushdefault=origin branch.master.pushremote=salsa', 'origin', 'salsa'],
  ['dgit/sid', 'remote.pushdefault=salsa', undefined, undefined],
  ['dgit/sid', 'branch.dgit/sid.remote=dgit', undefined, undefined],
  ['dgit/sid', 'branch.dgit/sid.remote=vcs-git', 'vcs-git', 'vcs-git'],
])('the forge of %s with "%s"', (branch, text, pull, push) => {
  const config = settings(`remote.origin.url=/a remote.salsa.url=/b remote.vcs-git.url=/c ${text}`);
  expect([findForge(config, branch, 'pull'), findForge(config, branch, 'push')]).toEqual([pull, push]);
});

test.each([
  ['work', '', '', 'master'],
  ['work', 'master', '', 'work'],
  ['work', '', 'work', 'work'],
  ['stable', '', '', 'stable'],
  ['debian/trixie', '', '', 'debian/trixie'],
  ['trixie-backports', '', '', 'trixie-backports'],
  ['debian/latest', '', '', 'master'],
  ['dgit/sid', 'master', '', 'master'],
])('%s tracks master; with the branches "%s" here and "%s" there it goes to %s', (branch, local, forge, expected) => {
  const config = settings(`branch.${branch}.remote=origin branch.${branch}.merge=refs/heads/master`);
  const sides = { config, remote: 'origin', local: tips(local), forge: tips(`master ${forge}`) };
  expect(destinationOf(sides, new GbpConf(['[DEFAULT]\ndebian-branch = stable']), branch)).toBe(expected);
});

test.each([
  ['', 'upstream pristine-tar other', 'upstream pristine-tar'],
  ['', 'upstream/latest upstream/sid', 'upstream/sid'],
  ['[DEFAULT]\nupstream-branch = main', 'main upstream', 'main'],
  ['[import-orig]\nupstream-branch = main', 'main upstream', 'main'],
  ['[push]\nupstream-branch =\npristine-tar = False', 'upstream pristine-tar', ''],
])('with %j, of "%s" a push takes "%s"', (conf, names, expected) => {
  expect(companionBranches(new GbpConf([conf]), 'push', 'debian/sid', tips(names))).toEqual(words(expected));
});

test('the Debian branch is found whatever the forge has as its default', async () => {
  const box = sandbox();
  const commit = (files: Record<string, string>) => box.commit('ex', 'More', files) as CommitId;
  box.init('ex');
  const upstream = commit({ README: '\n' });
  const [old, current, next] = ['1-1', '2-1', '3-1'].map((each) =>
    commit({ 'debian/changelog': changelogEntry(each) }),
  );
  const naming = commit({ 'debian/gbp.conf': '[DEFAULT]\ndebian-branch = team\n' });
  const repository = await box.repository('ex');
  const cases: [Record<string, CommitId>, string | undefined][] = [
    [{ main: naming, team: old }, 'team'],
    [{ main: naming, team: upstream }, 'main'],
    [{ master: current, 'debian/latest': current, 'debian/experimental': next }, 'master'],
    [{ master: old, 'debian/latest': current }, 'debian/latest'],
    [{ 'debian/sid': old, 'debian/latest': current }, 'debian/sid'],
    [{ main: upstream, 'debian/sid': current, wip: next }, 'debian/sid'],
    [{ main: upstream, stable: old, packaging: current, 'patch-queue/x': next }, 'packaging'],
    [{ main: upstream }, undefined],
  ];
  for (const [branches, expected] of cases) {
    const entries = Object.entries(branches);
    expect(await chooseDebianBranch(repository, new Map(entries), 'clone', entries[0][0])).toBe(expected);
  }
});

test("what vcs clone is given, with gbp's short forms", () => {
  const box = sandbox();
  box.write('ex.git/HEAD', '');
  const host = { command: 'vcs clone', programs: box.programs() };
  const read = (operand: string, config = '') => readCloneOperand(host as never, settings(config), operand);
  const operands = ['ex', 'vcs-git:ex', 'ex.git', 'salsa:team/ex', 'github:me/ex.git/', 'git@example.org:ex.git'];
  expect(operands.map((operand) => Object.values(read(operand))[0])).toEqual([
    'ex',
    'ex',
    box.path('ex.git'),
    'https://salsa.debian.org/team/ex.git',
    'https://github.com/me/ex.git',
    'git@example.org:ex.git',
  ]);
  for (const operand of operands) expect(defaultDirectory(read(operand))).toBe('ex');
  expect(read('salsa:ex', 'url.git@example.org:.insteadof=salsa:')).toEqual({ url: 'salsa:ex' });
  for (const operand of ['', './none', '-x:y', 'vcs-git:-x']) expect(() => read(operand)).toThrow(/source package/);
});
