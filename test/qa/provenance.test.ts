import { expect, test } from 'vitest';
import { chosenChecks, chosenRebuildChecks } from '../../src/commands/check-options.ts';
import { gbpRepository } from '../support/gbp-repository.ts';
import { sandbox } from '../support/sandbox.ts';
import { SourcePackage } from '../support/source-package.ts';
import { file } from '../support/tar.ts';

test('the default checks and those of a rebuild stay without provenance', () => {
  const six = ['build', 'lintian', 'desktop', 'install', 'autopkgtest', 'debdiff'];
  expect(chosenChecks({ checks: [] })).toEqual(['lintian', 'desktop']);
  expect(chosenChecks({ checks: ['all'] })).toEqual([...six, 'provenance']);
  expect(chosenRebuildChecks({ checks: ['all'] })).toEqual(six);
  expect(() => chosenRebuildChecks({ checks: ['lintian,provenance'] })).toThrow("needs the package's git repository");
});

test("a .dsc is compared with upstream's tag and never with an import, and no file is left to a count", () => {
  const box = sandbox();
  const macros = Array.from({ length: 12 }, (_, index) => `m4/${10 + index}.m4`);
  const source = new SourcePackage();
  source.upstream = [...source.upstream, ...macros.map((path) => file(path, 'Macro.\n'))];
  const tree = gbpRepository(box, 'work/ex', { source });
  box.run(['dpkg-source', '-b', 'ex'], { cwd: 'work' });
  const check = (cwd: string) => box.dgit(cwd, 'check', '--checks=provenance', box.path('work/ex_1.0-1.dsc'));
  expect(check('.')).toContain('skipped (it needs a git repository of ex)');
  box.git(tree, 'tag', '1.0', 'upstream');
  expect(check(tree)).toMatch(/no tag of upstream's for 1.0[^]*nothing to check/);

  const tag = 'git tag ex-1.0 $(git commit-tree -m Release $(git ls-tree upstream | grep -v m4$ | git mktree))';
  box.run(['sh', '-ec', tag], { cwd: tree });
  expect(check(tree).match(/(?<=warning: added-file: )\S+(?=: not in ex-1.0)/g)).toEqual(macros);
});
