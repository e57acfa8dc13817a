import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { decodeBytes, printable } from '../../src/system/bytes.ts';
import { command } from '../../src/system/shell.ts';

test('only what needs quotes gets them', () => {
  expect(command`git switch ${'dgit/sid'}`).toBe('git switch dgit/sid');
  expect(command`git add ${['a b', 'c']} --depth=${1}`).toBe("git add 'a b' c --depth=1");
  expect(command`dgit ${[]} fetch ${[]}`).toBe('dgit fetch');
});

test.each(['', 'a b', "it's", '$(id) `id` !x', '*', '~', 'a;b#', 'é\\', 'a\nb\tc', "\x1b[2J'\\1", 'caf\udce9 é\x9b'])(
  'the shell reads %j back from the command as it is shown',
  (word) => {
    const shown = printable(command`printf '%s|' ${word} --to=${word} ${[word, word]}`);
    expect(shown).not.toContain('\n');
    expect(decodeBytes(execFileSync('bash', ['-c', shown]))).toBe(`${word}|--to=${word}|${word}|${word}|`);
  },
);
