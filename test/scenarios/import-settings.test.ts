import { describe, expect, test } from 'vitest';
import { sandbox } from '../support/sandbox.ts';
import { SourcePackage } from '../support/source-package.ts';
import { file } from '../support/tar.ts';

describe.each(['import-dsc', 'import-dscs'])('%s', (command) => {
  test('takes its programs and settings from the distro in use, whatever the .dsc names', () => {
    const box = sandbox();
    const commit = box.commit(box.init('git/ex.git'), 'History');
    box.git('git/ex.git', 'tag', 'archive/debian/1.0-1');
    box.git('.', 'config', '--global', 'dgit-distro.debian.git-url', box.path('git'));
    box.git('.', 'config', '--global', 'dgit-distro.debian.git-url-suffix', '.git');
    for (const distro of ['test', 'other', 'debian']) {
      const git = box.write(`bin/${distro}`, `#!/bin/sh\necho ${distro} >>${box.path('ran')}\nexec git "$@"\n`, 0o755);
      box.git('.', 'config', '--global', `dgit-distro.${distro}.cmd-git`, git);
    }
    const source = new SourcePackage({ suite: 'bookworm' });
    const plain = source.write(box, 'plain');
    const named = source.write(box, 'named', (text) => `${text}Dgit: ${commit} debian archive/debian/1.0-1 /nowhere\n`);
    box.init('ex');
    const gitsRun = (dsc: string, ...options: string[]) => {
      box.write('ran', '');
      box.dgit('ex', ...options, command, dsc, '+b');
      return [...new Set(box.read('ran').trim().split('\n'))];
    };
    const noDebian = '--config-lookup-explode=dgit-distro.debian.alias-canon';

    expect(gitsRun(plain, noDebian)).toEqual(['test']);
    expect(gitsRun(named)).toEqual(['test']);
    expect(box.git('ex', 'rev-parse', 'b')).toBe(commit);
    expect(gitsRun(named, noDebian, '--no-chase-dsc-distro', '-dother')).toEqual(['other']);
    expect(gitsRun(plain, '-cdgit.default.old-dsc-distro=other')).toEqual(['test']);
    box.git('.', 'config', '--global', '--unset', 'dgit.default.distro');
    expect(gitsRun(plain, noDebian, '-cdgit.default.old-dsc-distro=other')).toEqual(['other']);
  });

  test('warns of attributes that the repository has not defused', () => {
    const box = sandbox();
    const source = new SourcePackage();
    source.upstream.push(file('src/.gitattributes', '* text eol=crlf\n'));
    const dsc = source.write(box, 'live');
    const warns = (tree: string, path: string, branch: string) => {
      const { status, stderr } = box.attemptDgit(tree, command, path, branch);
      expect(status, stderr).toBe(0);
      return /warning: ex has a .gitattributes[^]*dgit setup-gitattributes/.test(stderr);
    };
    expect(warns(box.init('a/ex'), dsc, '+b')).toBe(true);
    box.peer('a/ex', 'setup-gitattributes');
    expect(warns('a/ex', dsc, '+b')).toBe(false);
    // The first checkout defuses them.
    expect(warns(box.init('b/ex'), dsc, 'main')).toBe(false);
    expect(warns(box.init('c/ex'), new SourcePackage().write(box, 'none'), 'b')).toBe(false);
  });
});

test("the attributes macro is dgit 17's, which replaces an older one and which Debian's dgit leaves alone", () => {
  const box = sandbox();
  const path = `${box.init('ex')}/.git/info/attributes`;
  const macro = (attributes: string) => `*\tdgit-defuse-attrs\n[attr]dgit-defuse-attrs\t${attributes}\n`;
  const older = '-text -eol -crlf -ident -filter -working-tree-encoding';
  const newer = macro(`${older} -export-ignore -export-subst`);
  const after = (content: string) => {
    box.write(path, content);
    box.dgit('ex', 'setup-gitattributes');
    return box.read(path).replace(/^#.*\n/m, '');
  };
  expect(after(macro('-export-subst'))).toBe(macro('-export-subst'));
  expect(after('')).toBe(newer);
  expect(after(macro(older))).toBe(newer);
  box.peer('ex', 'setup-gitattributes');
  expect(box.read(path)).toBe(newer);

  box.commit('ex', 'Attributes', { '.gitattributes': 'ci export-ignore\n', ci: 'Kept.\n' });
  expect(box.run(['sh', '-c', 'git archive HEAD | tar t'], { cwd: 'ex' })).toBe('.gitattributes\nci');
});
