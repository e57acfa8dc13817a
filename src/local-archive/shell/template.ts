/** Shell text as it is written, but that `\${` stands for the shell's own `${`. */
export function shell(strings: TemplateStringsArray, ...values: readonly (string | number)[]): string {
  return String.raw({ raw: strings.raw.map((text) => text.replaceAll('\\${', '${')) }, ...values);
}
