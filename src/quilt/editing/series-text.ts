import { diffArrays } from 'diff';
import { parseSeries, type SeriesLine } from '../series.ts';

const isComment = (line: SeriesLine | undefined): boolean => line?.name === undefined && /^\s*#/.test(line?.text ?? '');
const isDisabledPatch = ({ text }: SeriesLine): boolean => /^\s*#\s*\S+\.(?:patch|diff)\s*$/.test(text);

/** A comment right above a single patch is about that patch, and is joined to its line. One above several is a heading. */
function withOwnComments(lines: readonly SeriesLine[], names: readonly string[]): SeriesLine[] {
  const joined: SeriesLine[] = [];
  for (const [index, { name, text }] of lines.entries()) {
    const next = lines[index + 1];
    const isOnlyPatch = !next && joined.every((line) => line.name === undefined);
    const isAlone = name !== undefined && names.includes(name) && next?.name === undefined && !isOnlyPatch;
    const comments = isAlone
      ? joined.splice(joined.findLastIndex((line) => !isComment(line) || isDisabledPatch(line)) + 1)
      : [];
    joined.push({ name, text: comments.map((line) => line.text).join('') + text });
  }
  return joined;
}

/** Makes a series list `names`. A line that moves keeps its options and its own comment. No comment is lost. */
export function withSeriesNames(text: string, names: readonly string[]): string {
  const lines = withOwnComments(parseSeries(text), names);
  const old = lines.flatMap(({ name }) => name ?? []);
  if (old.join('\n') === names.join('\n')) return text;
  const lineEnd = /\r?\n/.exec(text)?.[0] ?? '\n';
  const ended = (line: string): string => (line.endsWith('\n') ? line : line + lineEnd);
  const lineFor = (name: string): string => ended(lines.find((line) => line.name === name)?.text ?? name);
  const staying = new Set(
    diffArrays(old, [...names]).flatMap(({ added, removed, value }) => (added || removed ? [] : value)),
  );

  const waiting = [...names];
  const result: string[] = [];
  for (const { name, text: line } of lines) {
    if (name === undefined) result.push(ended(line));
    else if (staying.has(name)) {
      // A new patch goes right after the one before it; at the very end of the series, it goes after the comments too.
      const next = waiting.findIndex((other) => other !== name && staying.has(other));
      result.push(...waiting.splice(0, next < 0 ? waiting.indexOf(name) + 1 : next).map(lineFor));
    }
  }
  return [...result, ...waiting.map(lineFor)].join('');
}
