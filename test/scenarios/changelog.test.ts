import { expect, test } from 'vitest';
import { changelogRepository } from '../support/changelog.ts';
import { expectRecoveryFromEveryKill } from '../support/kill-points.ts';
import { DGIT, sandbox } from '../support/sandbox.ts';

test('each option gives its heading, which dpkg reads without a warning', () => {
  const box = sandbox();
  const ex = changelogRepository(box);
  ex.commit('Fix\n\nCloses: #12');
  const start = ex.git('rev-parse', 'HEAD');
  for (const [args, wanted] of [
    [['--release', '--suite=experimental', '--urgency=high', '--qa'], '1.0-2 experimental high QA upload.'],
    [['--nmu', '--release', '--since=HEAD^'], '1.0-1.1 unstable medium Non-maintainer upload.'],
    [['--team', '--new-version=1.0-7', 'debian'], '1.0-7 UNRELEASED medium Team upload.'],
    [['--backport=bookworm'], '1.0-1~bpo12+1 bookworm-backports medium Rebuild for bookworm-backports.'],
    [['--stable=jammy'], '1.0-1ubuntu0.1 jammy medium Fix (Closes: #12)'],
    [['--security=bookworm'], '1.0-1+deb12u1 bookworm-security high Non-maintainer upload by the Security Team.'],
    [['--local=+x', '--snapshot'], `1.0-1+x1~1.gbp${start.slice(0, 6)} UNRELEASED medium Fix (Closes: #12)`],
    [['-dubuntu', '--increment'], '1.0-1ubuntu1 UNRELEASED medium Fix (Closes: #12)'],
  ] as const) {
    box.dgit('ex', 'changelog', ...args);
    const { stdout, stderr } = box.attempt(['dpkg-parsechangelog'], { cwd: 'ex' });
    const field = (start: string) => new RegExp(`^${start} (.*)`, 'm').exec(stdout)?.[1];
    expect(['Version:', 'Distribution:', 'Urgency:', ' +\\*'].map(field).join(' ')).toBe(wanted);
    expect([field('Closes:'), stderr]).toEqual(['12', '']);
    ex.git('reset', '-q', '--hard', start);
  }
  expect(box.attemptDgit('ex', 'changelog', '--nmu', '--qa').stderr).toContain('cannot be used together');
});

test('uncommitted work survives a dry run, a run, an undo and a failed edit', () => {
  const box = sandbox();
  const ex = changelogRepository(box);
  ex.commit('Fix');
  const withEditor = (editor: string, ...args: string[]) =>
    box.attempt([DGIT, 'changelog', ...args], { cwd: 'ex', env: { GIT_EDITOR: editor } });
  box.run(['dch', '--no-conf', '--vendor=Debian', '-i', 'By hand.'], { cwd: 'ex' });
  box.write('ex/staged', 'staged');
  ex.git('add', 'staged');
  box.append('ex/debian/rules', '# unstaged\n');
  const [byHand, refs] = [ex.text(), box.refs('ex')];
  expect(withEditor('false', '--dry-run', '--edit').stdout).toContain('  * By hand.\n  * Fix\n');
  const failed = withEditor("sed -i '1s/;//'", '--edit');
  expect(failed.stderr).toContain('does not start with an entry');
  expect(box.read(/cp (\S+)/.exec(failed.stderr)![1])).toContain('UNRELEASED urgency');
  expect([ex.text(), box.refs('ex')]).toEqual([byHand, refs]);

  expect(withEditor('sed -i s/Fix/Mend/', '--edit').status).toBe(0);
  expect(ex.items()).toEqual(['  * By hand.', '  * Mend']);
  expect(ex.git('show', '--format=', '--name-only')).toBe('debian/changelog');
  expect(ex.git('status', '--porcelain')).toBe(' M debian/rules\nA  staged');
  box.dgit('ex', 'undo');
  expect([ex.text(), ex.git('status', '--porcelain')]).toEqual([
    byHand,
    'M  debian/changelog\n M debian/rules\nA  staged',
  ]);

  ex.edit('By hand', 'Otherwise');
  expect(withEditor('false').stderr).toContain('has a staged change that the file in the work tree does not have');
  ex.git('add', 'debian/changelog');
  expect(withEditor('false', '--release').status).toBe(0);
});

test('changelog recovers from a kill', () => {
  const box = sandbox();
  changelogRepository(box).commit('Fix');
  expectRecoveryFromEveryKill(box, ['changelog', '--release'], { tree: 'ex' });
});
