// The three-way merge of changelogs, entry by entry. An entry that one side alone has changed keeps its bytes.
import { parseChangelog, UNRELEASED, type Changelog, type ChangelogEntry } from './changelog.ts';
import { trimEnd } from './text.ts';
import { nextVersion } from './version-conventions.ts';
import { compareVersions, splitVersion, type Version } from './version.ts';

export interface ThreeSides<T> {
  readonly base: T;
  readonly ours: T;
  readonly theirs: T;
}

type Entry = Pick<ChangelogEntry, 'version' | 'distribution' | 'text'>;

/** Old changelogs have some versions twice. */
function byVersion({ entries }: Changelog): Map<string, Entry> {
  const keyed = new Map<string, Entry>();
  const counts = new Map<Version, number>();
  for (const entry of entries) {
    const count = counts.get(entry.version) ?? 0;
    counts.set(entry.version, count + 1);
    keyed.set(`${entry.version} ${count}`, entry);
  }
  return keyed;
}

/** The side that has changed, or undefined if both have, each in its own way. */
function changedSide({ base, ours, theirs }: ThreeSides<string | undefined>): 'ours' | 'theirs' | undefined {
  const [before, mine, other] = [base, ours, theirs].map((text) => text && trimEnd(text));
  if (mine === before || mine === other) return 'theirs';
  return other === before ? 'ours' : undefined;
}

/** What their upload of a version lacks of our unfinished entry for it, under the next version. */
function remainder(ours: Entry, theirs: Entry, newest: Version): Entry | undefined {
  const words = (text: string): string => text.trim().split(/\s+/).join(' ');
  const ITEM = /^ {2}\* .*\n(?: {3,}\S.*\n)*/gm;
  const uploaded = new Set(theirs.text.match(ITEM)?.map(words));
  const rest = ours.text.replace(ITEM, (item) => (uploaded.has(words(item)) ? '' : item));
  if (!rest.match(ITEM)) return undefined;
  const version = nextVersion(newest, { kind: 'maintainer', vendor: newest.includes('ubuntu') ? 'ubuntu' : 'debian' });
  const text = rest.replace(/^ {2}\[ .* \]\n(?:\n|(?= -- ))/gm, '').replace(/\([^)]*\)/, `(${version})`);
  return { ...ours, version, text };
}

/**
 * Their entries stay in their order, and ours go among them by version. The three results are equal unless both sides
 * have changed one entry; then each has that entry as its side has it.
 */
export function mergeChangelogs(texts: ThreeSides<string>): ThreeSides<string> {
  const whole = changedSide(texts);
  if (whole) return { base: texts[whole], ours: texts[whole], theirs: texts[whole] };
  const logs = {
    base: parseChangelog(texts.base),
    ours: parseChangelog(texts.ours),
    theirs: parseChangelog(texts.theirs),
  };
  const [base, ours, theirs] = [byVersion(logs.base), byVersion(logs.ours), byVersion(logs.theirs)];
  const ourVersions = logs.ours.entries.map(({ version }) => version);
  // The top entry names the origs, so an epoch of ours must not put an old release above their new one.
  const [old, own, other] = [logs.base, logs.ours, logs.theirs].map(
    ({ entries }) => splitVersion(entries[0]?.version ?? '').upstream,
  );
  const isTheirNewRelease = (version: Version): boolean =>
    own === old && other !== old && splitVersion(version).upstream !== old;

  const merged = (preferred: keyof ThreeSides<unknown>): string => {
    const entries: Entry[] = [];
    const insert = (entry: Entry): void => {
      // A backport has a lower version than its source, but came after it.
      const earlier = new Set(ourVersions.slice(ourVersions.indexOf(entry.version) + 1));
      const isBelow = ({ version }: Entry): boolean =>
        earlier.has(version) || (!isTheirNewRelease(version) && compareVersions(version, entry.version) < 0);
      const below = entries.findIndex(isBelow);
      entries.splice(below < 0 ? entries.length : below, 0, entry);
    };
    for (const key of new Set([...theirs.keys(), ...ours.keys()])) {
      const sides = { base: base.get(key), ours: ours.get(key), theirs: theirs.get(key) };
      let side = changedSide({ base: sides.base?.text, ours: sides.ours?.text, theirs: sides.theirs?.text });
      if (
        !side &&
        sides.ours?.distribution === UNRELEASED &&
        sides.theirs &&
        sides.theirs.distribution !== UNRELEASED
      ) {
        const rest = remainder(sides.ours, sides.theirs, logs.theirs.entries[0]?.version ?? sides.theirs.version);
        if (rest) entries.unshift(rest);
        side = 'theirs';
      }
      const entry = sides[side ?? preferred];
      if (entry && sides.theirs) entries.push(entry);
      else if (entry) insert(entry);
    }
    const part = (name: 'preamble' | 'tail'): string =>
      logs[changedSide({ base: logs.base[name], ours: logs.ours[name], theirs: logs.theirs[name] }) ?? preferred][name];
    const tail = part('tail');
    const spaced = entries.map(({ text }, index) => {
      const isLast = index === entries.length - 1 && tail === '';
      return isLast || /\n[ \t\r]*\n$/.test(text) ? text : `${trimEnd(text)}\n\n`;
    });
    return part('preamble') + spaced.join('') + tail;
  };
  return { base: merged('base'), ours: merged('ours'), theirs: merged('theirs') };
}
