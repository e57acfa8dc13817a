import { expect, test } from 'vitest';
import { commitUrl, repositoriesInMetadata } from '../../src/debian/commit-url.ts';

test.each([
  ['https://github.com/a/b.git', 'https://github.com/a/b/commit/ID'],
  ['https://ann:secret@github.com/a/b/tree/main/', 'https://github.com/a/b/commit/ID'],
  ['git@github.com:a/b.git', 'https://github.com/a/b/commit/ID'],
  ['ssh://git@gitlab.example.org:2222/a/b/c.git', 'https://gitlab.example.org/a/b/c/-/commit/ID'],
  ['https://gitlab.example.org:8443/a/b/-/tree/main', 'https://gitlab.example.org:8443/a/b/-/commit/ID'],
  ['https://example.org/cgit/b.git/', 'https://example.org/cgit/b.git/commit/?id=ID'],
  ['http://example.org/gitweb/?p=b.git;a=summary', 'http://example.org/gitweb/?p=b.git;a=commit;h=ID'],
  ['https://git.example.org/b.git', undefined],
  ['/srv/github.com/a/b', undefined],
])('%s', (repository, url) => {
  expect(commitUrl(repository, 'ID')).toBe(url);
});

test('the address to browse comes before the one to clone, however the YAML is written', () => {
  const text =
    '---\r\nRepository: "https://example.org/b.git" # main\r\nRepository-Browse:\r\n  https://example.org/b\r\n';
  expect(repositoriesInMetadata(text)).toEqual(['https://example.org/b', 'https://example.org/b.git']);
  expect(repositoriesInMetadata('Name: b\n')).toEqual([]);
});
