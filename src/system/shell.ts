/** The one place where arguments become a shell string: for ssh, and for showing a command to the user. */
export function shellQuote(words: readonly string[]): string {
  return words.map((word) => (/^[-+=_.,:@%/\w]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`)).join(' ');
}

/** The command for an ssh setting, which is a program's name or, if it has blanks, a line for the shell. */
export function sshCommand(setting: string): string[] {
  return /\s/.test(setting) ? ['sh', '-c', `${setting} "$@"`, 'ssh'] : [setting];
}
