import { describe, expect, test } from 'vitest';
import { parseCommandLine } from '../../src/cli/command-line.ts';
import { COMMANDS } from '../../src/cli/command-table/index.ts';
import { OPTION_TABLE } from '../../src/cli/option-table.ts';
import { programCommands } from '../../src/config/program-commands.ts';

const parse = (line: string) => parseCommandLine(line.split(' '));

describe('options', () => {
  test.each([
    ['-DDn -D', { debugLevel: 3, run: 'dry' }],
    ['-kKEY -p ex -ddebian', { keyId: 'KEY', package: 'ex', distro: 'debian' }],
    ['--distro debian --package=ex', { distro: 'debian', package: 'ex' }],
    ['-Nwgfa', { newPackage: true, cleanMode: 'git-ff,always' }],
    ['-wddn', { cleanMode: 'dpkg-source-d,no-check' }],
    ['--overwrite', { overwrite: { version: undefined } }],
    ['--overwrite=1:2-3', { overwrite: { version: '1:2-3' } }],
    ['--split-view', { splitView: 'always' }],
    ['--split-brain=never', { splitView: 'never' }],
    ['--gbp --baredebian+tarball', { quiltMode: 'baredebian+tarball' }],
    ['--ch:-sa -mMe --ch:-si --ch!:-sa', { changesOptions: ['-mMe', '-si'] }],
    [
      '--deliberately-TEST-dgit-only-not-fast-forward',
      { deliberately: ['--deliberately-TEST-dgit-only-not-fast-forward'] },
    ],
    ['-ca.b=c=d -c e.f= -cg.h', { gitSettings: ['a.b=c=d', 'e.f=', 'g.h'] }],
    ['--force-reusing-version', { force: new Set(['reusing-version']) }],
  ])('%s means the same before and after the command', (words, expected) => {
    expect(parse(`${words} import-dsc a b`)).toMatchObject({ options: expected, operands: ['a', 'b'] });
    expect(parse(`import-dsc a ${words} b`)).toMatchObject({ options: expected, operands: ['a', 'b'] });
  });

  test('-- ends them', () =>
    expect(parse('import-dsc -- -n b')).toMatchObject({ operands: ['-n', 'b'], options: { run: 'real' } }));

  test("those after a builder are the builder's", () =>
    expect(parse('-n build -D -wg --bogus')).toMatchObject({
      operands: ['-D', '-wg', '--bogus'],
      options: { run: 'dry', debugLevel: 0 },
    }));

  test('an unknown --force draws only a warning', () =>
    expect(parse('--force-reusing-versoin version').warnings).toEqual([
      expect.stringContaining('Did you mean --force-reusing-version?'),
    ]));

  test('programs are replaced, and given and denied options', () => {
    const { options } = parse('--sbuild=my-sbuild --sbuild:-A --sbuild!:--no-source --git:--no-pager -ca.b=c version');
    const commands = programCommands(options.programEdits, options.gitSettings);
    expect(commands.get('sbuild')).toEqual(['my-sbuild', '--no-source-only-changes', '-A']);
    expect(commands.get('git')).toEqual(['git', '-c', 'a.b=c', '--no-pager']);
  });
});

test.each([
  ['clnoe', 'unknown command clnoe', 'Did you mean clone?'],
  ['archive inti', 'must be followed by one of', 'Did you mean init?'],
  ['--qiult=gbp version', 'unknown option --qiult=gbp', 'Did you mean --quilt?'],
  ['--quilt=gpb version', '--quilt cannot be "gpb"', 'Did you mean gbp?'],
  ['version --require-valid-signature', 'unknown option', 'dgit --help'],
  ['--new=yes version', '--new takes no value', 'dgit --help'],
  ['version -k', '-k needs a value', 'dgit --help'],
  ['--delayed=soon version', '--delayed needs a value like DAYS', 'dgit --help'],
  ['--gpg:-v version', 'debsign cannot pass options to gpg', '-kKEY'],
  ['-D', 'no command', 'dgit --help'],
])('"%s" is a usage error', (line, message, hint) => {
  expect(() => parse(line)).toThrow(
    expect.objectContaining({
      kind: 'usage',
      message: expect.stringContaining(message),
      hint: expect.stringContaining(hint),
    }),
  );
});

test.each(['--rm-on-error', '--no-include-dirty'])('%s is not taken for its opposite', (option) => {
  expect(() => parse(`${option} version`)).toThrow(expect.objectContaining({ hint: 'See: dgit --help' }));
});

test('no two options and no two commands share a name', () => {
  for (const names of [OPTION_TABLE.flatMap((option) => option.names), COMMANDS.map((command) => command.name)]) {
    expect(names.filter((name, i) => names.indexOf(name) !== i)).toEqual([]);
  }
});

test.each(COMMANDS.filter(({ hidden }) => !hidden))('the example of $name uses it, and parses', ({ name, example }) => {
  const uses = example.split(/\n|&& |\$\(|\)/).filter((line) => line.startsWith('dgit '));
  const commands = uses.map(
    (line) =>
      parseCommandLine(
        line
          .replace(/ [#|>].*/, '')
          .match(/(?:'[^']*'|"[^"]*"|\S)+/g)!
          .slice(1),
      ).command?.name,
  );
  expect(commands).toContain(name);
});
