// The program runs from bundled chunks. Their source maps are read only here, when a trace is about to be shown.
import { readFileSync, realpathSync } from 'node:fs';
import type { SourceMapPayload } from 'node:module';
import { join } from 'node:path';

/** A chunk's path is relative if its bytecode was used, and otherwise absolute. */
const PLACE_IN_CHUNK = /^(\s+at (?:async )?(?:.*? \()?).*dist\/program\/([-\w.]+\.js):(\d+):(\d+)(?=\)?$)/gm;

function sourcePlace(chunk: string, line: number, column: number): string | undefined {
  try {
    const path = join(realpathSync(process.argv[1] ?? ''), '../../dist/program', `${chunk}.map`);
    // Importing this at the top would cost every run a millisecond or two.
    const { SourceMap } = require('node:module') as typeof import('node:module');
    const map = new SourceMap(JSON.parse(readFileSync(path, 'utf8')) as SourceMapPayload);
    const entry = map.findEntry(line - 1, column - 1);
    if (!('originalSource' in entry)) return undefined;
    return `${entry.originalSource}:${entry.originalLine + 1}:${entry.originalColumn + 1}`;
  } catch {
    // A missing map must not hide the error that is being reported.
    return undefined;
  }
}

/** The stack of an error and of each of its causes, with the frames named by their source file and line. */
export function stackTrace(error: Error): string {
  const chain = new Set<Error>();
  for (let link: unknown = error; link instanceof Error && !chain.has(link); link = link.cause) chain.add(link);
  return [...chain]
    .map(({ stack, message }) => stack ?? message)
    .join('\nCaused by: ')
    .replace(PLACE_IN_CHUNK, (frame, start: string, chunk: string, line: string, column: string) => {
      const place = sourcePlace(chunk, Number(line), Number(column));
      return place === undefined ? frame : start + place;
    });
}
