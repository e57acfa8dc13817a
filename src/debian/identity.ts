import { DgitError } from '../system/error.ts';
import type { ChangelogEntry } from './changelog.ts';

/** The entry's signer and date as a git author line, `Name <email> SECONDS ±HHMM`, spelled exactly as dgit spells it. */
export function changelogIdentity(entry: ChangelogEntry): string {
  const { maintainer, date } = entry;
  const seconds = Date.parse(date ?? '') / 1000;
  const identity = `${onePerson(maintainer ?? '')} ${seconds} ${date?.slice(-5)}`;
  if (/^[^<>]+ <[^ \t]+> \d+ [-+]\d+$/.test(identity)) return identity;
  throw new DgitError(`debian/changelog: the entry for ${entry.version} has no usable " -- Name <email>  date" line`, {
    hint: 'Finish the entry with "dch -r", and commit it.',
  });
}

/** A comma inside a name goes; one between two people ends the first. */
function onePerson(maintainer: string): string {
  const text = maintainer.replace(/^[^"@]*,/, (name) => name.replaceAll(',', ''));
  return text.includes('"') ? text : text.replace(/,.*/s, '');
}
