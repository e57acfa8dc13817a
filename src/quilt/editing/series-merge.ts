// A three-way merge of debian/patches/series that knows that its lines are an ordered set.
import { parseSeries } from '../series.ts';

/** Each line by what identifies it: a patch's name, or the text of any other line and its count so far. */
function keyed(text: string): Map<string, string> | undefined {
  const lines = new Map<string, string>();
  const lineEnd = /\r?\n/.exec(text)?.[0] ?? '\n';
  for (const { name, text: raw } of parseSeries(text)) {
    const line = raw.endsWith('\n') ? raw : raw + lineEnd;
    if (name !== undefined && lines.has(name)) return undefined;
    let key = name ?? line;
    while (lines.has(key)) key += '\n';
    lines.set(key, line);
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
  const order = JSON.parse(agreed) as string[];
  const stayers = new Set(order);
  for (const side of [ours, theirs]) {
    const keys = [...side.keys()].filter((key) => lines.has(key));
    for (const [index, key] of keys.entries()) {
      if (order.includes(key)) continue;
      // A line must follow all that came before it on its own side, whose order the other may have changed.
      let at = Math.max(-1, ...keys.slice(0, index).map((earlier) => order.indexOf(earlier))) + 1;
      while (at < order.length && !stayers.has(order[at] ?? '') && !side.has(order[at] ?? '')) at++;
      order.splice(at, 0, key);
    }
  }
  return order.map((key) => lines.get(key)).join('');
}
