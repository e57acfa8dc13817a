import { expect, test } from 'vitest';
import { isPlainGitUrl, parseVcsGit } from '../../src/archive/vcs-git.ts';
import { Paragraph } from '../../src/debian/deb822.ts';

const URL = 'https://example.org/ex.git';

test.each([
  ['', undefined, undefined],
  [' -b debian/sid', 'debian/sid', undefined],
  ['  -b main  [p/ex]', 'main', 'p/ex'],
  [' [p/ex-b] -b main', 'main', 'p/ex-b'],
  [' [./]', undefined, undefined],
  [' -b', undefined, undefined],
])('Vcs-Git: URL%s', (rest, branch, subdirectory) => {
  expect(parseVcsGit(new Paragraph().with('Vcs-Git', URL + rest))).toEqual({ url: URL, branch, subdirectory });
});

test('only a URL that names a place is followed', () => {
  const plain = [URL, 'git://example.org:9/ex', 'ssh://git@[::1]/ex', 'git@example.org:ex.git', 'file:///ex', '/ex'];
  expect(plain.filter((url) => !isPlainGitUrl(url))).toEqual([]);
  const others = ['ext::true', 'fd::3', `hg::${URL}`, 'other://example.org/ex', '--upload-pack=true', '../ex', 'ex'];
  others.push('ssh://-oOption/ex', 'ssh://git@-oOption/ex', '-oOption:ex', 'example.org:-x', `${URL}\x1b`);
  expect(others.filter(isPlainGitUrl)).toEqual([]);
});
