import { expect, test } from 'vitest';
import { COMMANDS } from '../../src/cli/command-table/index.ts';
import { commandHelp } from '../../src/cli/dispatch.ts';
import { DGIT, sandbox } from '../support/sandbox.ts';

test('help lists every command, and each has its own with an example', () => {
  const box = sandbox();
  const help = box.dgit('.', 'help');
  expect(box.dgit('.', '-h')).toBe(help);
  for (const command of COMMANDS.filter(({ hidden }) => !hidden)) {
    expect(help).toMatch(new RegExp(`^  ${command.name}\\s`, 'm'));
    expect(commandHelp(command, 80)).toContain('\nExample:\n');
  }
  expect(box.dgit('.', 'import-dsc', '--help')).toContain('--require-valid-signature');
  expect(box.dgit('.', 'help', 'build')).toBe(box.dgit('.', 'build', '--help'));
  expect(box.dgit('.', '--version')).toMatch(/^dgit version \d+\.\d+\.\d+ /);
});

test('each kind of failure has its exit status, a next step and no stack trace', () => {
  const box = sandbox();
  box.init('work');
  const cases: [string, string[], number, string][] = [
    ['work', ['import-dsc', 'x.dsc'], 8, 'dgit import-dsc --help'],
    ['work', ['-cdgit-ts.limit.entries=many', 'import-dsc', 'x.dsc', 'b'], 12, 'Set it to a number'],
    ['work', ['import-dsc', 'x.dsc', 'b'], 255, 'x.dsc does not exist'],
    ['.', ['import-dsc', 'x.dsc', 'b'], 255, 'git init'],
    ['work', ['--git=/nonexistent/git', 'import-dsc', 'x.dsc', 'b'], 255, '--git='],
  ];
  for (const [cwd, args, status, text] of cases) {
    const result = box.attemptDgit(cwd, ...args);
    expect(result).toMatchObject({
      status,
      stdout: '',
      stderr: expect.stringMatching(/^\ndgit: error: .*\n(dgit: .*\n)+$/),
    });
    expect(result.stderr).toContain(text);
  }
});

test('a closed pipe ends the output quietly', () => {
  expect(sandbox().attempt(['bash', '-o', 'pipefail', '-c', '"$0" help | true', DGIT])).toMatchObject({
    status: 0,
    stderr: '',
  });
});
