import { chmodSync } from 'node:fs';
import { expect, test } from 'vitest';
import { packageInGit } from '../support/built-package.ts';
import { acceptUpload, readyToPushOften, refusal, TREE } from '../support/pushing.ts';
import { useDpkgSourceOf } from '../support/rules-mode.ts';
import { type Sandbox, sandbox } from '../support/sandbox.ts';
import { SourcePackage } from '../support/source-package.ts';

function commitRulesMode(box: Sandbox, tree: string, mode: number) {
  chmodSync(box.path(tree, 'debian/rules'), mode);
  return box.commit(tree, 'Change the mode of debian/rules');
}

test(
  'a debian/rules that is not executable is built and pushed where dpkg-source leaves it so',
  { tags: 'long' },
  () => {
    const { box, distro } = readyToPushOften();
    box.dgit(TREE, 'quilt-fixup');
    const plain = commitRulesMode(box, TREE, 0o644);
    useDpkgSourceOf(box, '1.23');
    box.commit(TREE, 'Ignore what a build leaves', { 'debian/.gitignore': 'tmp\nfiles\n' });
    box.dgit(TREE, '-v_', '-wdd', 'build', '-d');
    box.dgit(TREE, '-wdd', 'clean');
    expect(box.git(TREE, 'status', '--porcelain')).toBe('');

    const built = box.git(TREE, 'rev-parse', 'HEAD');
    commitRulesMode(box, TREE, 0o755);
    expect(refusal(box, 'push-built')).toContain('debian/rules (mode 100644, but 100755 in git)');
    box.git(TREE, 'reset', '-q', '--hard', built);
    useDpkgSourceOf(box, '1.22');
    expect(refusal(box, 'push-built')).toContain('debian/rules (mode 100755, but 100644 in git)');

    useDpkgSourceOf(box, '1.23');
    box.dgit(TREE, '--rm-old-changes', 'push-source');
    box.git(TREE, 'merge-base', '--is-ancestor', plain, acceptUpload(distro));
  },
);

test.each([
  ['3.0 (quilt)', '1.0-1'],
  ['3.0 (native)', '1.0'],
  ['1.0', '1.0'],
])('under dpkg 1.23, a full build of %s %s has either mode, and an import only one', (format, version) => {
  const box = sandbox();
  useDpkgSourceOf(box, '1.23');
  packageInGit(box, new SourcePackage({ format, version }));
  const executable = box.git('ex', 'rev-parse', 'HEAD^{tree}');
  for (const mode of [0o755, 0o644]) {
    commitRulesMode(box, 'ex', mode);
    const { status, output } = box.attemptDgit('ex', '-D', '-v_', '--dpkg-source:--no-copy', 'build-source');
    expect([status, output]).toEqual([0, expect.stringContaining('running a full dpkg-source build')]);
    expect(box.unpackedTree(`ex_${version}.dsc`)).toBe(box.git('ex', 'rev-parse', 'HEAD^{tree}'));
  }
  box.dgit('ex', 'import-dsc', `../ex_${version}.dsc`, 'imported');
  expect(box.git('ex', 'rev-parse', 'imported^{tree}')).toBe(executable);
});

test('under dpkg 1.23, the import of a format that is left to it has an executable debian/rules too', () => {
  const box = sandbox();
  useDpkgSourceOf(box, '1.23');
  const source = new SourcePackage({ format: '2.0' });
  source.addDebianTarball(
    source.debianMembers().map((member) => (member.name.endsWith('rules') ? { ...member, mode: 0o644 } : member)),
  );
  box.dgit(box.init('ex'), 'import-dsc', source.write(box), 'imported');
  expect(box.git('ex', 'ls-tree', 'imported', 'debian/rules')).toMatch(/^100755/);
});
