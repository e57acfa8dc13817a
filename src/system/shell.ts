/** The one place where arguments become a shell string: for ssh, and for showing a command to the user. */
export function shellQuote(words: readonly string[]): string {
  return words.map((word) => (/^[-+=_.,:@%/\w]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`)).join(' ');
}
