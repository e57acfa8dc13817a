import { expect, test } from 'vitest';
import { parseControlFile } from '../../../src/debian/deb822.ts';
import { parseCondition } from '../../../src/qa/rebuild/where.ts';

const { paragraphs } = parseControlFile(
  `Package: aa
Version: 1:1.0-1
Section: libs
Binary: libaa1, aa-tools
Maintainer: Example Perl Group <perl@example.org>
Build-Depends: gcc-12, debhelper-compat (= 13),
 python3:any | g++[amd64] <!nocheck>

Package: bb
Version: 2.0~rc1-1
Section: devel
Maintainer: Tester <t@example.org>
Build-Depends-Indep: gcc(>= 4)
Testsuite: autopkgtest

Package: android
Version: 2.0-1
`,
  'Sources',
);

const select = (...expressions: string[]) =>
  paragraphs
    .filter(parseCondition(expressions).matches)
    .map((stanza) => stanza.get('Package'))
    .join(' ');

test.each([
  ['Section=libs', 'aa'],
  ['section != libs', 'bb android'],
  ['Testsuite', 'bb'],
  ['not Testsuite', 'aa android'],
  ['Build-Depends contains gcc', ''],
  ['Build-Depends* contains gcc', 'bb'],
  ['Build-Depends contains python3 and Build-Depends contains g++', 'aa'],
  ['Build-Depends contains amd64 or Build-Depends contains 13', ''],
  ['Binary contains libaa1', 'aa'],
  ['Binary contains aa', ''],
  ['Maintainer contains "Perl Group"', 'aa'],
  ['Maintainer contains t@example.org', 'bb'],
  ["Package ~ '^(aa|bb)$'", 'aa bb'],
  ['Package = android', 'android'],
  ['Version >= 2.0', 'aa android'],
  ['Version<<2.0', 'bb'],
  ['Package = aa or Package = bb and Section = devel', 'aa bb'],
  ['(Package = aa OR Package = bb) AND Section = devel', 'bb'],
  ['not (Section = libs) and not(Testsuite)', 'android'],
])('%s selects "%s"', (expression, names) => expect(select(expression)).toBe(names));

test('several expressions must all hold', () => expect(select('Section', 'Version >= 2.0')).toBe('aa'));

test.each([
  ['Section = ', 'expected a value at its end'],
  ['Section == libs', 'there is no operator =='],
  ['Section is libs', 'before "is libs"'],
  ['(Section = libs', 'expected ")"'],
  ['Section = "libs', 'expected a value'],
  ['Testsuite and', "expected a field's name"],
  ['Package ~ "("', 'Invalid regular expression'],
  ['Version >> "a b"', 'compares versions'],
])('%s is refused', (expression, fault) => expect(() => select(expression)).toThrow(fault));
