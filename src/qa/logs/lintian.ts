import type { Finding, Severity } from '../results.ts';

const SEVERITIES: Readonly<Record<string, Severity>> = { E: 'error', W: 'warning', I: 'info', P: 'info', X: 'info' };

/** Reads lines such as `W: hello source: some-tag its context [debian/control:12]`. Overridden tags are left out. */
export function parseLintianLog(log: string): Finding[] {
  const hints = log.matchAll(/^([EWIPX]): ([a-z0-9][-+.a-z0-9]*)(?: (source|changes|buildinfo|udeb))?: (\S+) ?(.*)$/gm);
  return Array.from(hints, ([, code = '', name, type, tag = '', rest = '']) => {
    // A file's name may have brackets of its own.
    const [, context = rest, file, line] = /^(?:(.*) )?\[([^\s[].*?)(?::(\d+))?\]$/.exec(rest) ?? [];
    const onlyPointer = file !== undefined && context === rest;
    return {
      check: 'lintian',
      severity: SEVERITIES[code] ?? 'info',
      tag,
      message: onlyPointer || context === '' ? tag.replaceAll('-', ' ') : context,
      binary: type === undefined || type === 'udeb' ? name : undefined,
      file,
      line: Number(line) || undefined,
    };
  });
}
