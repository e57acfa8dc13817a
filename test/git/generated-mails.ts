// Patch headers put together from the pieces that mail and DEP-3 readers treat specially.
import fc from 'fast-check';

const WORDS = [
  ['A', 'A', 'Bo Jr.', 'é', '\udce9', '\u00a0', 'x'.repeat(58), ':', ',', '\t', '  ', '.'],
  ['<a@example.org>', '<a@example.org>', 'b@example.org', '<c>', '<>', '<', '>', '"', '"Q, R"', '(note)', '"A (x)"'],
  ['=?UTF-8?q?Zo=C3=AB_?=', '=?iso-8859-1?Q?=E9?=', '=?utf-8?B?w6k=?=', '[PATCH]'],
].flat();
const FIELDS = [
  'From:',
  'From:',
  'from:',
  'Author:',
  'Subject:',
  'Subject:',
  'Description:',
  'Date:',
  'Bug:',
  'a b:',
  ':',
];
const WHOLE_LINES = [
  ['', '', '', '', ' .', ' ', '---', '--- ', '---x', '-- >8 --', 'Index: a/f', 'diff -u', ' x *** y', 'text  '],
  ['From 1234 Mon Sep 17 00:00:00 2001', '>From x', 'MIME-Version: 1.0', 'Content-Transfer-Encoding: 8bit'],
  ['Content-Type: text/plain; charset=UTF-8', 'Content-Type: text/plain; charset="us-ascii"'],
].flat();

const value = fc
  .array(fc.tuple(fc.constantFrom(' ', ' ', ' ', ''), fc.constantFrom(...WORDS)), { maxLength: 4 })
  .map((words) => words.flat().join(''));
const line = fc.oneof(
  {
    weight: 3,
    arbitrary: fc.tuple(fc.constantFrom(...FIELDS, ' ', ' ', '\t', ''), value).map((parts) => parts.join('')),
  },
  { weight: 2, arbitrary: fc.constantFrom(...WHOLE_LINES) },
);

export const mails = fc
  .tuple(fc.array(line, { minLength: 1, maxLength: 7 }), fc.constantFrom('\n', '\n', '\n', '\r\n'), fc.boolean())
  .map(([lines, end, cut]) => `${lines.join(end)}${end}${cut ? '---\n' : ''}--- a/f\n+++ b/f\n`);
