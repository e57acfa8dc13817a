// dgit's option grammar (--dput:OPTION, -wgf, --overwrite[=V]) is beyond commander, so we scan the words ourselves,
// and hand commander those that are a command's own options.
import { defaultOptions, type Options } from '../commands/options.ts';
import type { CommandSpec } from './command-spec.ts';
import { COMMANDS } from './command-table/index.ts';
import { OPTION_TABLE, type OptionSyntax } from './option-table.ts';
import { OwnOptionParser } from './own-options.ts';
import { checkValue, suggestion, unexpectedValue, usage } from './usage.ts';

export interface CommandLine {
  /** Undefined where only help or the version is wanted. */
  readonly command: CommandSpec | undefined;
  readonly operands: string[];
  readonly options: Options;
  readonly own: Readonly<Record<string, unknown>>;
  readonly words: { readonly before: string[]; readonly after: string[] };
  readonly warnings: string[];
}

function isOption(word: string): boolean {
  return word.startsWith('-') && word !== '-';
}

/** The text after the option's name if `word` is a use of it, with any `=` left on. */
function afterName(word: string, name: string, { form }: OptionSyntax): string | undefined {
  if (!word.startsWith(name)) return undefined;
  const rest = word.slice(name.length);
  return form === 'joined' || !name.startsWith('--') || rest === '' || rest.startsWith('=') ? rest : undefined;
}

/** Takes one shared option, and its value, off the front of `words`. `own` serves to suggest a spelling. */
function takeOption(words: string[], options: Options, warnings: string[], own: readonly OptionSyntax[] = []): void {
  const word = words.shift() ?? '';
  for (const syntax of OPTION_TABLE) {
    for (const name of syntax.names) {
      const rest = afterName(word, name, syntax);
      if (rest === undefined) continue;
      const isLong = name.startsWith('--');
      if (syntax.value === undefined) {
        if (isLong && rest) throw unexpectedValue(name);
        // Short flags may be run together, as in -DDn.
        if (rest) words.unshift(`-${rest}`);
        return syntax.apply(options, '');
      }
      if (syntax.form === 'optional' && (rest === '' || rest === '=')) return syntax.apply(options, '');
      const attached = syntax.form === 'joined' || !isLong ? rest : rest.slice(1);
      const value = rest === '' && syntax.form !== 'joined' ? words.shift() : attached;
      return syntax.apply(options, checkValue(name, value ?? '', syntax));
    }
  }
  const typed = word.replace(/=.*/s, '');
  const opposite = typed.startsWith('--no-') ? typed.replace('no-', '') : typed.replace('--', '--no-');
  const suggested = suggestion(
    typed,
    [...own, ...OPTION_TABLE].flatMap(({ names }) => names).filter((name) => name !== opposite),
  );
  // A script may pass a --force option that only another version knows.
  if (word.startsWith('--force-')) warnings.push(`ignoring the unknown option ${word}. ${suggested}`.trim());
  else if (typed === '--deliberately')
    throw usage('--deliberately must be joined to what is deliberate, as in --deliberately-not-fast-forward');
  else if (/^--gpg!?:/.test(word))
    throw usage(`${word}: debsign cannot pass options to gpg`, 'Use -kKEY, or --gpg=WRAPPER. ');
  else throw usage(`unknown option ${word}`, suggested);
}

/** Takes the command's name off the front of `words`. */
function takeCommand(words: string[]): CommandSpec {
  const [first = '', second = ''] = words;
  const command = COMMANDS.find(({ name }) => name === first || name === `${first} ${second}`);
  if (command) {
    words.splice(0, command.name.split(' ').length);
    return command;
  }
  const names = COMMANDS.filter(({ hidden }) => !hidden).map(({ name }) => name);
  const family = familyMembers(first).map(({ name }) => name.slice(first.length + 1));
  if (family.length > 0)
    throw usage(`"${first}" must be followed by one of: ${family.join(' ')}`, suggestion(second, family));
  throw usage(
    `unknown command ${first}`,
    suggestion(first, [...new Set(names.map((name) => name.replace(/ .*/, ''))), 'help']),
  );
}

function familyMembers(family: string): CommandSpec[] {
  return COMMANDS.filter(({ name }) => name.startsWith(`${family} `));
}

export function parseCommandLine(argv: readonly string[]): CommandLine {
  const options = defaultOptions();
  const warnings: string[] = [];

  const words = [...argv];
  while (words[0] !== undefined && words[0] !== '--' && isOption(words[0])) takeOption(words, options, warnings);
  const before = argv.slice(0, argv.length - words.length);
  if (words[0] === '--') words.shift();
  if (words[0] === 'help') options.help = Boolean(words.shift());

  const [first, second] = words;
  const asksAboutFamily =
    familyMembers(first ?? '').length > 0 && (second === undefined ? options.help : ['-h', '--help'].includes(second));
  if (asksAboutFamily) options.help = true;
  if (first === undefined && !options.help && !options.version) throw usage('no command was given');
  const command = first === undefined || asksAboutFamily ? undefined : takeCommand(words);
  const line = {
    command,
    operands: [] as string[],
    options,
    own: {},
    words: { before, after: [] as string[] },
    warnings,
  };
  if (!command) return line;

  if (command.passesThrough) {
    options.help ||= words[0] === '--help';
    return { ...line, operands: words };
  }
  const own = new OwnOptionParser(command.options ?? []);
  while (words[0] !== undefined) {
    const ahead = [...words];
    if (words[0] === '--') line.operands.push(...words.splice(0).slice(1));
    else if (!isOption(words[0])) line.operands.push(...words.splice(0, 1));
    else {
      // Short flags that are run together are taken one at a time.
      while (words.length === ahead.length) {
        if (!own.take(words)) takeOption(words, options, warnings, command.options);
      }
      line.words.after.push(...ahead.slice(0, ahead.length - words.length));
    }
  }
  return { ...line, own: own.values };
}
