import { expect } from 'vitest';
import type { Sandbox } from './sandbox.ts';
import { release, SourcePackage } from './source-package.ts';

/** Clones, commits, pushes and clones again in `directory`, with the program that `command` starts. It needs a key. */
export function runMainJob(box: Sandbox, command: string[], directory = 'job') {
  const dgit = (cwd: string, ...args: string[]) => box.run([...command, ...args], { cwd: `${directory}/${cwd}` });
  const dsc = box.path(new SourcePackage().write(box, `${directory}/seed`));
  dgit('.', 'archive', 'init', 'archive');
  dgit('.', 'archive', 'add', 'archive', dsc);
  dgit('.', 'clone', 'ex', 'local');
  box.commit(`${directory}/ex`, 'Change the README', { README: 'Changed.\n' });
  release(box, `${directory}/ex`, '1.0-2', { suite: 'local' });
  dgit('ex', 'push-source');
  dgit('.', 'clone', 'ex', 'local', './again');

  expect(box.read(`${directory}/again/debian/patches/series`)).toContain('change-the-readme.patch');
  expect(box.git(`${directory}/again`, 'rev-parse', 'HEAD')).toBe(box.git(`${directory}/ex`, 'rev-parse', 'HEAD'));
  expect(box.unpackedTree(`${directory}/archive/mirror/pool/main/e/ex/ex_1.0-2.dsc`)).toBe(
    box.git(`${directory}/ex`, 'rev-parse', 'HEAD^{tree}'),
  );
}
