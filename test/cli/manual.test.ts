import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import manifest from '../../package.json';
import { COMMANDS } from '../../src/cli/command-table/index.ts';
import { describeOption, describeOptionGroup } from '../../src/cli/option-help.ts';
import { OPTION_GROUPS } from '../../src/cli/option-table.ts';
import { sandbox } from '../support/sandbox.ts';

const oneLine = (text: string) => text.replace(/\s+/g, ' ');

test('the manual page has every command and option word for word, and draws no warning', () => {
  const box = sandbox();
  box.run(['node', fileURLToPath(new URL('../../scripts/build-manuals.js', import.meta.url)), 'dist']);
  expect(box.read('dist/man/dgit.1')).toBe(box.read('dist/man/dgit-ts.1'));

  // What "man --warnings" runs; minimal systems replace man itself with a notice.
  const render = (path: string, width: number) =>
    box.attempt(['groff', '-k', '-t', '-man', '-wmac', '-Tascii', '-P-cbou', `-rLL=${width}n`, path]);
  for (const path of manifest.man) expect(render(path, 78)).toMatchObject({ status: 0, stderr: '' });
  const page = render('dist/man/dgit.1', 2000);
  const commands = COMMANDS.filter(({ hidden }) => !hidden);
  const options = [
    ...OPTION_GROUPS.flatMap(describeOptionGroup),
    ...commands.flatMap((command) => command.options ?? []).map(describeOption),
  ];
  const texts = [
    ...commands.flatMap(({ name, operands = '', summary, details = '', example }) => [
      `dgit ${name} ${operands}`,
      summary,
      details,
      example,
    ]),
    ...options.flatMap(({ term, description }) => [term, description]),
  ];
  const rendered = oneLine(page.stdout);
  expect(texts.filter((text) => !rendered.includes(oneLine(text)))).toEqual([]);
});
