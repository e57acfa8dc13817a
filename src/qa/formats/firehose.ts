// Firehose, the XML of Fedora's and Debian's static-analysis services: one analysis for all the checks of a package.
import { splitVersion } from '../../debian/version.ts';
import { PRODUCT_VERSION } from '../../system/product-version.ts';
import type { CheckResult, Finding } from '../results.ts';

/** XML has no way to write most control characters. */
function escape(text: string): string {
  return text
    .replace(/[^\t\n\r\x20-\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/gu, '\uFFFD')
    .replace(/[<>&"\t\n\r]/g, (sign) => `&#${sign.charCodeAt(0)};`);
}

/** `content` is text, or the lines of child elements. */
function element(
  name: string,
  attributes: Readonly<Record<string, string | undefined>>,
  content?: string | readonly string[],
): string[] {
  const pairs = Object.entries(attributes).map(([key, value]) =>
    value === undefined ? '' : ` ${key}="${escape(value)}"`,
  );
  const start = `<${name}${pairs.join('')}`;
  if (content === undefined) return [`${start}/>`];
  if (typeof content === 'string') return [`${start}>${escape(content)}</${name}>`];
  return [`${start}>`, ...content.map((line) => `  ${line}`), `</${name}>`];
}

function customFields(fields: Readonly<Record<string, string>>): string[] {
  const lines = Object.entries(fields).flatMap(([name, value]) => element('str-field', { name }, value));
  return lines.length > 0 ? element('custom-fields', {}, lines) : [];
}

/** An issue must have a file and a point, so one about a whole package has debian/control, and line 0 is no line. */
function issue({ check, severity, tag, message, binary, file, line }: Finding): string[] {
  return element('issue', { 'test-id': tag, severity }, [
    ...element('message', {}, message),
    ...element('location', {}, [
      ...element('file', { 'given-path': file ?? 'debian/control' }),
      ...element('point', { line: String(line ?? 0), column: '0' }),
    ]),
    ...customFields(binary === undefined ? { check } : { check, binary }),
  ]);
}

function nonVerdict({ check, status, reason, nothingToCheck }: CheckResult): string[] {
  if (reason === undefined) return [];
  const kind = nothingToCheck ? 'info' : 'failure';
  return element(kind, { [`${kind}-id`]: status }, [...element('message', {}, reason), ...customFields({ check })]);
}

export function formatFirehose(results: readonly CheckResult[]): string {
  const { package: name, version = '' } = results[0] ?? {};
  const { revision: release } = splitVersion(version);
  const source = { name, version: release === undefined ? version : version.slice(0, -release.length - 1), release };
  const analysis = element('analysis', {}, [
    ...element('metadata', {}, [
      ...element('generator', { name: 'dgit check', version: PRODUCT_VERSION }),
      ...element('sut', {}, element('debian-source', source)),
    ]),
    ...element(
      'results',
      {},
      results.flatMap((result) => [...result.findings.flatMap(issue), ...nonVerdict(result)]),
    ),
    ...customFields(Object.fromEntries(results.map(({ check, status }) => [check, status]))),
  ]);
  return `<?xml version="1.0" encoding="UTF-8"?>\n${analysis.join('\n')}\n`;
}
