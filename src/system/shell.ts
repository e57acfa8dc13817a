import { encodeBytes, printable } from './bytes.ts';

/** Arguments as a shell string: for ssh and scripts, and to show what was run. */
export function shellQuote(words: readonly string[]): string {
  return words.map((word) => (/^[-+=_.,:@%/\w]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`)).join(' ');
}

/**
 * A command to suggest to the user, which works when typed: command`git switch ${branch}` quotes the branch if it must.
 * A list gives one word for each item. A value may be part of a word, as in `--suite=${suite}`.
 */
export function command(
  text: TemplateStringsArray,
  ...values: readonly (string | number | readonly string[])[]
): string {
  const quoted = values.map((value) => (typeof value === 'object' ? value : [String(value)]).map(typeable).join(' '));
  // An empty list takes its blank away with it.
  return text.reduce((line, part, i) => (quoted[i - 1] ? line + quoted[i - 1] : line.replace(/ $/, '')) + part);
}

/** A control character cannot be shown as it is, so it is spelt in the $'…' form of bash, zsh and POSIX.1-2024. */
function typeable(word: string): string {
  if (printable(word) === word && !/[\t\n]/.test(word)) return shellQuote([word]);
  const spell = (byte: number): string =>
    byte < 0x20 || byte > 0x7e || `'\\`.includes(String.fromCharCode(byte))
      ? `\\${byte.toString(8).padStart(3, '0')}`
      : String.fromCharCode(byte);
  return `$'${[...encodeBytes(word)].map(spell).join('')}'`;
}

/** The command for an ssh setting, which is a program's name or, if it has blanks, a line for the shell. */
export function sshCommand(setting: string): string[] {
  return /\s/.test(setting) ? ['sh', '-c', `${setting} "$@"`, 'ssh'] : [setting];
}
