import { expect, test } from 'vitest';
import { PlainArchive } from '../support/plain-archive.ts';
import { DGIT, PEER, type Sandbox, sandbox } from '../support/sandbox.ts';
import { changelogEntry, release, SourcePackage } from '../support/source-package.ts';
import { TestDistro } from '../support/test-distro.ts';

const TRACKING = 'refs/remotes/dgit/dgit/sid';
const visibleRefs = (box: Sandbox, tree: string) =>
  box.git(tree, 'for-each-ref', 'refs/heads', 'refs/remotes', 'refs/tags');

/** Fetches with each program in a clone of its own, and checks that they agree. Each then takes over the other's. */
function fetchWithBoth(box: Sandbox) {
  const trees = ['a/ex', 'b/ex'];
  return (suite = 'sid') => {
    const [ours, theirs] = trees.reverse();
    const output = [DGIT, PEER].map((program, i) => box.attempt([program, '-pex', 'fetch', suite], { cwd: trees[i] }));
    for (const { status, stderr } of output) expect(status, stderr).toBe(0);
    expect(visibleRefs(box, ours)).toBe(visibleRefs(box, theirs));
    const [subject, parents] = box.git(ours, 'log', '-1', '--format=%s%n%P', `dgit/dgit/${suite}`).split('\n');
    return {
      subject,
      parents: parents.split(' '),
      tip: box.git(ours, 'rev-parse', TRACKING),
      stderr: output[0].stderr,
    };
  };
}

test("clones and fetches agree with Debian's dgit over real uploads made with and without it", () => {
  const box = sandbox();
  const distro = new TestDistro(box).withShortCuts();
  distro.include(
    new SourcePackage().write(box, 'seed', (dsc) => `${dsc}Vcs-Git: https://example.org/ex.git -b main [sub]\n`),
  );
  for (const directory of ['a', 'b', 'maintainer']) box.write(`${directory}/.keep`, '');
  box.git('.', 'config', '--global', 'dgit.default.setup-mergeseries', 'false');
  box.dgit('a', 'clone', 'ex');
  box.peer('b', 'clone', 'ex');
  const setUp = (tree: string) => [
    visibleRefs(box, tree),
    box.git(tree, 'config', '--local', '--list').split('\n').sort(),
    // dgit 14 added these.
    box.read(`${tree}/.git/info/attributes`).replace(' -export-ignore -export-subst', ''),
    ...['HEAD', 'DGIT_ARCHIVE'].map((name) => box.read(`${tree}/.git/${name}`)),
    box.git(tree, 'ls-files', '--stage'),
  ];
  expect(setUp('a/ex')).toEqual(setUp('b/ex'));
  const fetch = fetchWithBoth(box);

  box.dgit('maintainer', 'clone', 'ex');
  const pushed = release(box, 'maintainer/ex', '1.0-2');
  box.peer('maintainer/ex', 'push-source');
  expect(fetch()).toMatchObject({ tip: pushed, stderr: expect.stringContaining('stuck in incoming') });
  distro.publish();
  expect(fetch()).toMatchObject({ tip: pushed, stderr: '' });

  const nmu = new SourcePackage({ version: '1.0-2.1' });
  nmu.debian.changelog = `${changelogEntry('1.0-2.1')}\n${box.read('maintainer/ex/debian/changelog')}`;
  distro.include(nmu.write(box, 'nmu'));
  const short = fetch();
  expect(short).toMatchObject({
    subject: 'Record ex (1.0-2.1) in archive suite sid',
    parents: [pushed, expect.any(String)],
  });
  expect(fetch().tip).toBe(short.tip);

  distro.include(new SourcePackage({ version: '1.0-2.2' }).write(box, 'nmu'));
  expect(fetch().parents).toEqual([expect.any(String), pushed, short.tip]);
});

test(
  "diverged histories, rewritten history and combined suites get Debian's dgit's commit ids",
  { tags: 'long' },
  () => {
    const box = sandbox();
    const archive = new PlainArchive(box);
    for (const tree of ['a/ex', 'b/ex']) box.init(tree);
    const fetch = fetchWithBoth(box);
    const upload = (commit: string, version: string) =>
      archive.upload(version, { fields: archive.dgitField(commit, version) });

    const first = archive.push('1.0-1');
    expect(fetch()).toMatchObject({ tip: first, stderr: expect.stringContaining('no version') });
    const ahead = archive.commit('1.0-2', first);
    upload(ahead, '1.0-2');
    expect(fetch().tip).toBe(ahead);

    const [server, diverged] = [archive.push('1.0-3', ahead), archive.commit('1.0-4', first)];
    upload(diverged, '1.0-4');
    expect(fetch().parents).toEqual([diverged, server]);
    const merged = fetch();

    const replacement = archive.push('1.0-4', undefined, { README: 'rewritten\n' });
    const map = archive.commit('0', undefined, { map: `${first}\n${diverged} ${replacement}\n` });
    box.git(archive.server, 'update-ref', 'refs/dgit-rewrite/map', map);
    expect(fetch()).toMatchObject({
      parents: [replacement, merged.tip],
      stderr: expect.stringContaining('not updating'),
    });

    archive.upload('1.0-5', { suite: 'sid-y' });
    const combined = fetch('sid,-y,-z');
    expect(combined.subject).toBe('Combine archive branches sid,-y,-z [dgit]');
    archive.upload('1.0-6', { suite: 'sid-z' });
    expect(fetch('sid,-y,-z').parents).toHaveLength(4);
  },
);
