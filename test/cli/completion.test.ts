import { expect, test } from 'vitest';
import { bashCompletion, fishCompletion, zshCompletion } from '../../src/cli/manuals.ts';
import { type Sandbox, sandbox } from '../support/sandbox.ts';

// Each of these types the line and Tab into the real shell, and prints the line that results.
const PRESS_TAB = `zmodload zsh/zpty
zpty shell "$1"
zpty -w shell "$2"
zpty -r shell output '*READY2*'
zpty -w shell "$3"$'\\t'"@"
zpty -r shell output '*GOT<*>END*'
print -r -- "$output"`;
const ECHO = `dgit() { printf 'GOT<%s>%s\\n' "$*" END; }; echo READY$((1+1))`;

function pressTab(box: Sandbox, shell: string, setUp: string, line: string) {
  const output = box.run(['zsh', '-fc', PRESS_TAB, 'zsh', shell, `${setUp}; ${ECHO}`, `dgit ${line}`], {
    env: { TERM: 'xterm' },
  });
  return [...output.matchAll(/GOT<([^%]*?)>END/g)].at(-1)![1];
}

const CASES = [
  ['quilt-f', 'quilt-fixup @'],
  ['-d debian --dry-run arch', '-d debian --dry-run archive@'],
  ['archive in', 'archive init @'],
  ['help quilt-f', 'help quilt-fixup @'],
  ['--quilt=sm', '--quilt=smash @'],
  ['push-source --signing-k', 'push-source --signing-key-file=@'],
  ['import-dsc --require-v', 'import-dsc --require-valid-signature @'],
  ['clone --require-v', 'clone --require-v@'],
  ['import-dsc some', 'import-dsc something.dsc @'],
  ['clone --keyring=some', 'clone --keyring=something.dsc @'],
];

test.each([
  ['bash', 'bash --norc -i', 'source completions/bash'],
  ['zsh', 'zsh -fi', 'fpath=($PWD/completions $fpath); autoload compinit; compinit -u'],
])('%s completes commands, options, values and files', (_, shell, setUp) => {
  const box = sandbox();
  box.write('completions/bash', bashCompletion());
  box.write('completions/_dgit-ts', zshCompletion());
  box.write('something.dsc', '');
  expect(CASES.map(([line]) => [line, pressTab(box, shell, setUp, line)])).toEqual(CASES);
});

test('fish completes commands, options, values and files', () => {
  const box = sandbox();
  box.write('completions/fish', fishCompletion());
  box.write('something.dsc', '');
  const offers = (line: string) =>
    box.run(['fish', '--no-config', '-c', `source completions/fish; complete -C 'dgit ${line}'`]).replace(/\t.*/g, '');
  expect(offers('quilt-f')).toBe('quilt-fixup');
  expect(offers('-d debian archive in')).toBe('init');
  expect(offers('--quilt=sm')).toBe('--quilt=smash');
  expect(offers('import-dsc --require-v')).toBe('--require-valid-signature');
  expect(offers('clone --require-v')).toBe('');
  expect(offers('import-dsc some')).toBe('something.dsc');
  expect(offers('clone --keyring=some')).toBe('--keyring=something.dsc');
});
