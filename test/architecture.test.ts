import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';

const top = new URL('../', import.meta.url);
const page = readFileSync(new URL('docs/architecture.md', top), 'utf8');

test('the page on the architecture has a row for each layer', () => {
  const rows = page.match(/(?<=^\| `src\/)[\w-]+(?=\/` )/gm) ?? [];
  expect(rows.toSorted()).toEqual(readdirSync(new URL('src', top)).sort());
});

test('the files that it names exist', () => {
  const paths = page.match(/(?<=`)(?:src|test|scripts|bin)\/[^`]*(?=`)/g) ?? [];
  expect(paths).toContain('src/workflows/fetch/clone.ts');
  expect(paths.filter((path) => !existsSync(new URL(path, top)))).toEqual([]);
});
