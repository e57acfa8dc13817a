import { parseSignature } from '../../quilt/fixup/describe-commit.ts';
import type { Environment } from '../../system/programs.ts';

/** The text after ` -- `. As in dch, DEBFULLNAME and DEBEMAIL come first; git's author line has the rest. */
export function changelogTrailer({ DEBFULLNAME, DEBEMAIL }: Environment, author: string): string {
  const { person, date } = parseSignature(author);
  const split = (text: string): (string | undefined)[] => /^(.*?)\s*<(.*)>$/.exec(text)?.slice(1) ?? [undefined, text];
  const [[gitName, gitEmail], [name, email]] = [split(person), split(DEBEMAIL ?? '')];
  return `${DEBFULLNAME || name || gitName} <${email || gitEmail}>  ${date.replace(/, (?=\d )/, ', 0')}`;
}
