import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { sandbox } from '../support/sandbox.ts';

const TRY = fileURLToPath(new URL('../../scripts/try', import.meta.url));

test("scripts/try does the main job with no mirror, and leaves the user's settings alone", () => {
  const box = sandbox();
  box.append('home/apt.conf', 'Dir::Etc::sourcelist "/dev/null";\nDir::Etc::sourceparts "-";\n');
  const home = () => box.run(['tar', '-c', '--sort=name', 'home']);
  const before = home();
  const output = box.run([TRY], { env: { GIT_CONFIG_GLOBAL: box.path('home/.gitconfig') } });
  expect(output).toContain('a small generated example');
  expect(home()).toBe(before);

  const [upload, clone] = [/^The upload: +(.*)/m, /^The second clone: +(.*)/m].map((line) => line.exec(output)![1]);
  expect(box.read(`${clone}/debian/patches/series`)).toBe('add-a-trial-file.patch\n');
  expect(box.unpackedTree(upload)).toBe(box.git(clone, 'rev-parse', 'HEAD^{tree}'));
});
