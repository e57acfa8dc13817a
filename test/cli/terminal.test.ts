import { cpSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { shellQuote } from '../../src/system/shell.ts';
import { DGIT, sandbox, type Sandbox } from '../support/sandbox.ts';

const CHECKOUT = join(dirname(DGIT), '..');

/** The lines of source that a trace's frames name. */
function linesNamed(trace: string) {
  return [...trace.matchAll(/[ (](src\/\S+\.ts):(\d+):\d+/g)].map(
    ([, path, line]) => readFileSync(join(CHECKOUT, path), 'utf8').split('\n')[Number(line) - 1],
  );
}

/** As the packages install it: with no source, and run through a symlink. */
function install(box: Sandbox, omitted = /$^/) {
  const filter = (path: string) => !omitted.test(path);
  for (const part of ['bin', 'dist/program'])
    cpSync(join(CHECKOUT, part), box.path('my (own) share', part), { recursive: true, filter });
  symlinkSync(box.path('my (own) share/bin/dgit'), box.path('dgit-ts'));
  return box.path('dgit-ts');
}

describe('a stack trace', () => {
  test.each([
    ['in the checkout', () => DGIT],
    ['in an installed copy', (box: Sandbox) => install(box)],
    ['without the bytecode', (box: Sandbox) => install(box, /\.bytecode$/)],
  ])('names the source lines with -D, %s', (_, program) => {
    const box = sandbox();
    const { stderr } = box.attempt([program(box), '-D', 'version', 'extra']);
    expect(linesNamed(stderr).slice(0, 2)).toEqual([
      expect.stringContaining('new DgitError('),
      expect.stringContaining('throw usageError('),
    ]);
    expect(stderr).not.toMatch(/evalmachine|dist\/program/);
  });

  test('is shown for a bug even without -D', () => {
    const box = sandbox();
    const fault = box.write('fault.cjs', 'process.stdout.write = () => null.oops;');
    const { status, stderr } = box.attempt(['node', '--require', fault, DGIT, 'version']);
    expect(status).toBe(255);
    expect(stderr).toContain('This is a bug');
    expect(linesNamed(stderr)[0]).toContain('stream.write(');
  });

  test('does not hide the error if the maps are missing', () => {
    const box = sandbox();
    const { status, stderr } = box.attempt([install(box, /\.map$/), '-D', 'version', 'extra']);
    expect(status).toBe(8);
    expect(stderr).toMatch(/dist\/program\/[^]*dgit: error: too many arguments/);
  });
});

test("a result's control characters are made visible on a terminal, and are exact in a pipe", () => {
  const box = sandbox();
  const reply = 'é\t\x1b]0;title\x07\r\x9b\udc9b\n';
  box.write('api/reply', reply);
  const setting = `-cdgit.default.archive-query-url=file://${box.path('api')}/`;
  const argv = [DGIT, setting, 'archive-api-query', 'reply'];
  expect(box.attempt(argv).stdout).toBe(reply);
  expect(box.attempt(['script', '-qec', shellQuote(argv), '/dev/null']).stdout).toBe(
    'é\t\\x1b]0;title\\x07\\x0d\\x9b\\x9b\r\n',
  );
});
