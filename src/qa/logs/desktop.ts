import type { Finding, Severity } from '../results.ts';

const SEVERITIES: Readonly<Record<string, Severity>> = { error: 'error', warning: 'warning', hint: 'info' };

/** The validator has no tags, so the commoner messages are given some. */
const TAGS: readonly (readonly [RegExp, string])[] = [
  [/^required key/, 'missing-key'],
  [/deprecated/, 'deprecated'],
  [/key "Categories"/, 'categories'],
  [/^value /, 'bad-value'],
  [/^(?:file contains )?key /, 'bad-key'],
];

/** Reads desktop-file-validate's lines, such as `./a.desktop: error: required key "Name" ... is not present`. */
export function parseDesktopLog(log: string): Finding[] {
  const lines = log.matchAll(/^(?:\.\/)?(.+?\.(?:desktop|directory)): (error|warning|hint): (.*)$/gm);
  return Array.from(lines, ([, file, level = '', message = '']) => ({
    check: 'desktop',
    // Its exit status, too, lets these pass.
    severity: message.startsWith('(will be fatal in the future)') ? 'warning' : (SEVERITIES[level] ?? 'info'),
    tag: TAGS.find(([pattern]) => pattern.test(message))?.[1] ?? 'malformed',
    message,
    file,
  }));
}
