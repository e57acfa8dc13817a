// Small trees and patches for them, made right and then damaged. Few distinct lines make hunks match in many places.
import { structuredPatch } from 'diff';
import fc from 'fast-check';

export interface Trial {
  files: Record<string, string>;
  patch: string;
}

const line = fc.constantFrom('a\n', 'a\n', 'a\n', 'b\n', 'b\n', 'c\n', '\n', 'd\r\n', '-- e\n', '\0\xe9\n');
const lines = fc.array(line, { maxLength: 24, size: 'max' });
const rarely = <T>(value: fc.Arbitrary<T>, usual: T, odds = 5) =>
  fc.oneof({ weight: odds, arbitrary: fc.constant(usual) }, { weight: 1, arbitrary: value });
const edit = fc.tuple(fc.nat(30), fc.nat(2), fc.array(line, { maxLength: 2 }));
const edits = (least: number, most: number) => fc.array(edit, { minLength: least, maxLength: most });
const unterminated = rarely(fc.constant(true), false, 7);

function edited(text: string[], changes: [number, number, string[]][]) {
  return changes.reduce((now, [at, count, added]) => now.toSpliced(at % (now.length + 1), count, ...added), text);
}

const join = (text: string[], cut: boolean) => (cut ? text.join('').replace(/(?<=[^\n])\n$/, '') : text.join(''));

function hunks(before: string, after: string, context: number, shifts: number[]) {
  return structuredPatch('', '', before, after, '', '', { context }).hunks.map((hunk, index) => {
    const range = (start: number, count: number) =>
      `${Math.max(0, start - Number(!count) + (shifts[index] ?? 0))},${count}`;
    return `@@ -${range(hunk.oldStart, hunk.oldLines)} +${range(hunk.newStart, hunk.newLines)} @@\n${hunk.lines.join('\n')}\n`;
  });
}

/** A file and hunks for it. The file may have drifted since, and the line numbers may be wrong. */
const change = fc
  .record({
    before: rarely(fc.constant<string[]>([]), undefined).chain((fixed) => (fixed ? fc.constant(fixed) : lines)),
    wanted: edits(1, 4),
    emptied: rarely(fc.constant(true), false, 9),
    drift: rarely(edits(1, 2), [], 1),
    context: fc.constantFrom(0, 1, 1, 2, 3, 3),
    shifts: rarely(fc.array(fc.integer({ min: -8, max: 8 })), [], 3),
    cutBefore: unterminated,
    cutAfter: unterminated,
    reversed: rarely(fc.constant(true), false, 15),
  })
  .map(({ before, wanted, emptied, drift, context, shifts, cutBefore, cutAfter, reversed }) => {
    const made = hunks(join(before, cutBefore), emptied ? '' : join(edited(before, wanted), cutAfter), context, shifts);
    return { content: join(edited(before, drift), cutBefore), body: (reversed ? made.toReversed() : made).join('') };
  })
  .filter(({ body }) => body !== '');

const DAMAGE: ((patch: string, at: number) => string)[] = [
  (patch) => patch.replaceAll('\n', '\r\n'),
  (patch) => patch.replaceAll('\n \n', '\n\n'),
  (patch) => patch.replace(/( \n)+$/, ''),
  (patch) => patch.slice(0, -1),
  (patch) => `${patch}-- \n2.39.2\n`,
  (patch, at) =>
    patch
      .split('\n')
      .toSpliced(at % patch.split('\n').length, 1)
      .join('\n'),
  ...['\\ No newline at end of file', '', '\r', 'Index: a/g', '*** a/g', '1d', ' --- a/g', 'diff --git a/g b/g'].map(
    (added) => (patch: string, at: number) =>
      patch
        .split('\n')
        .toSpliced(at % patch.split('\n').length, 0, added)
        .join('\n'),
  ),
];
const damage = rarely<[number, number] | undefined>(fc.tuple(fc.nat(DAMAGE.length - 1), fc.nat(60)), undefined, 3);
const damaged = (patch: string, how?: [number, number]) => (how ? DAMAGE[how[0]](patch, how[1]) : patch);

/** One file, with the weight on where hunks go. */
export const hunkTrials: fc.Arbitrary<Trial> = fc
  .tuple(change, damage)
  .map(([{ content, body }, how]) => ({ files: { f: content }, patch: damaged(`--- a/f\n+++ b/f\n${body}`, how) }));

const path = fc.constantFrom('f', 'g', 'd/f', 'd/e/h', 'd', 'x y');
const stamp = rarely(
  fc.constantFrom('\t', ' 2020-01-01', '\t2020-01-01 00:00:00 +0000', '\t1970-01-01 00:00:00 +0000'),
  '',
  3,
);
const GIT_LINES = [
  '',
  'index 1234567..89abcde 100644\n',
  'index 1234567..89abcde 100755\n',
  'old mode 100644\nnew mode 100755\n',
  'old mode 100755\nnew mode 100644\n',
  'new file mode 100755\nindex 0000000..89abcde\n',
  'new file mode 100644\nindex 0000000..e69de29\n',
  'deleted file mode 100644\nindex 1234567..0000000\n',
  'index e69de29..1234567 100644\n',
  'index 1234567..e69de29 100644\n',
  'rename from x\nrename to y\n',
  'copy from x\ncopy to y\n',
  'old mode 100644\nnew mode 100755\nrename from x\nrename to y\n',
];

const fileDiff = fc
  .record({
    change,
    from: path,
    other: rarely<string | undefined>(path, undefined),
    target: path,
    git: rarely<string | undefined>(fc.constantFrom(...GIT_LINES), undefined, 1),
    hunkless: rarely(fc.constant(true), false, 2),
    nameNull: fc.boolean(),
    wrongNull: rarely(fc.constantFrom('old', 'new'), '', 12),
    stamps: fc.tuple(stamp, stamp),
    exists: fc.boolean(),
  })
  .map(({ change: { content, body }, from, other, target, git, hunkless, nameNull, wrongNull, stamps, exists }) => {
    const to = git?.includes(' from ') ? target : (other ?? from);
    const label = (name: string, absent: boolean, after: string) =>
      absent ? `/dev/null${after}` : name + (after || (name.includes(' ') ? '\t' : ''));
    const oldLabel = label(`a/${from}`, (nameNull && body.startsWith('@@ -0,0')) || wrongNull === 'old', stamps[0]);
    const newLabel = label(`b/${to}`, (nameNull && body.includes(' +0,0 @@')) || wrongNull === 'new', stamps[1]);
    const header = git === undefined ? '' : `diff --git a/${from} b/${to}\n${git}`;
    const text = git && hunkless ? header : `${header}--- ${oldLabel}\n+++ ${newLabel}\n${body}`;
    return { from, content: content === '' && !exists ? undefined : content, text };
  });

/** Several files, with the weight on names and headers. */
export const headerTrials: fc.Arbitrary<Trial> = fc
  .tuple(fc.array(fileDiff, { minLength: 1, maxLength: 3 }), damage)
  .map(([diffs, how]) => {
    const present = diffs.flatMap(({ from, content }) => (content === undefined ? [] : [[from, content]])).toReversed();
    const hasDirectory = present.some(([name]) => name.startsWith('d/'));
    return {
      files: Object.fromEntries(present.filter(([name]) => name !== 'd' || !hasDirectory)),
      patch: damaged(diffs.map(({ text }) => text).join(''), how),
    };
  });
