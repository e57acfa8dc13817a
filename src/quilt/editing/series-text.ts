import { diffArrays } from 'diff';
import { parseSeries } from '../series.ts';

/** Makes a series list `names`. Comments and blank lines stay put, and a line that moves keeps its options. */
export function withSeriesNames(text: string, names: readonly string[]): string {
  const lines = parseSeries(text);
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
      // Newcomers follow the patch before them at once, but those at the very end follow the comments too.
      const next = waiting.findIndex((other) => other !== name && staying.has(other));
      result.push(...waiting.splice(0, next < 0 ? waiting.indexOf(name) + 1 : next).map(lineFor));
    }
  }
  return [...result, ...waiting.map(lineFor)].join('');
}
