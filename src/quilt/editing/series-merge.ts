// A three-way merge of debian/patches/series that knows that its lines are an ordered set.
import { parseSeries } from '../series.ts';

/** Each line by what identifies it: a patch's name, or the text of any other line and its count so far. */
function keyed(text: string): Map<string, string> | undefined {
  const lines = new Map<string, string>();
  const counts = new Map<string, number>();
  const lineEnd = /\r?\n/.exec(text)?.[0] ?? '\n';
  for (const { name, text: raw } of parseSeries(text)) {
    const line = raw.endsWith('\n') ? raw : raw + lineEnd;
    if (name !== undefined && lines.has(name)) return undefined;
    const count = counts.get(line) ?? 0;
    counts.set(line, count + 1);
    lines.set(name ?? `${line}${count}`, line);
  }
  return lines;
}

/** The side that differs from `base`; null if both do, each in its own way. */
function pick<T>(base: T, ours: T, theirs: T): T | null {
  return ours === base ? theirs : theirs === base || theirs === ours ? ours : null;
}

/**
 * Both sides' additions and removals are taken, and one side's new order. Where both add at one place, ours come
 * first. Undefined if both reorder, or do different things to one line.
 */
export function mergeSeries(baseText: string, ourText: string, theirText: string): string | undefined {
  const [base, ours, theirs] = [baseText, ourText, theirText].map(keyed);
  if (!base || !ours || !theirs) return undefined;
  const lines = new Map<string, string>();
  for (const key of new Set([...ours.keys(), ...theirs.keys()])) {
    const line = pick(base.get(key), ours.get(key), theirs.get(key));
    if (line === null) return undefined;
    if (line !== undefined) lines.set(key, line);
  }

  const common = (side: ReadonlyMap<string, string>): string =>
    JSON.stringify([...side.keys()].filter((key) => base.has(key) && lines.has(key)));
  const agreed = pick(common(base), common(ours), common(theirs));
  if (agreed === null) return undefined;
  let order = JSON.parse(agreed) as string[];
  const stayers = new Set(order);
  for (const side of [ours, theirs]) {
    const places = new Map(order.map((key, index) => [key, index]));
    const merged: string[] = [];
    let at = 0;
    for (const key of [...side.keys()].filter((each) => lines.has(each))) {
      const place = places.get(key);
      // A line must follow all that came before it on its own side, whose order the other may have changed.
      const isPassed = (next: string): boolean =>
        place === undefined ? !stayers.has(next) && !side.has(next) : at <= place;
      for (let next; (next = order[at]) !== undefined && isPassed(next); at++) merged.push(next);
      if (place === undefined) merged.push(key);
    }
    order = merged.concat(order.slice(at));
  }
  return order.map((key) => lines.get(key)).join('');
}
