// The readers of Debian's formats, giving plain data so that the parsers behind them stay free to change.
import { parseChangelog } from '../debian/changelog.ts';
import { stripClearsign } from '../debian/clearsign.ts';
import { fieldValue, type Paragraph, parseControlFile } from '../debian/deb822.ts';
import { parseDsc } from '../debian/dsc.ts';
import { crAloneError, endsLinesInCrAlone } from '../debian/text.ts';
import { compareVersions as compare, parseVersion } from '../debian/version.ts';
import { seriesNames } from '../quilt/series.ts';
import { decodeBytes, encodeBytes } from '../system/bytes.ts';

/** One paragraph, by field names in lower case. A value's further lines lose their first space. */
export type Fields = ReadonlyMap<string, string>;

export interface Dsc {
  readonly source: string;
  readonly version: string;
  readonly format: string;
  readonly files: readonly { readonly name: string; readonly size: number; readonly sha256: string | undefined }[];
  readonly fields: Fields;
}

export interface ChangelogEntry {
  readonly source: string;
  readonly version: string;
  readonly distribution: string;
  /** The heading and the change lines. */
  readonly changes: string;
  /** It and the date are undefined where the trailer is missing or malformed. */
  readonly maintainer: string | undefined;
  readonly date: string | undefined;
}

function textOf(content: string | Uint8Array): string {
  return typeof content === 'string' ? content : decodeBytes(Buffer.from(content));
}

/** There is no reporter to warn, so a file that would be read as one long line is refused. */
function linesOf(content: string | Uint8Array, origin: string): string {
  const text = textOf(content);
  if (endsLinesInCrAlone(text)) throw crAloneError(origin);
  return text;
}

function fieldsOf(paragraph: Paragraph): Fields {
  return new Map(paragraph.fields.map(({ name, text }) => [name.toLowerCase(), fieldValue(text)]));
}

/** A signature is removed, and not checked. */
export function readDsc(content: string | Uint8Array): Dsc {
  const { source, version, format, files, fields } = parseDsc(encodeBytes(textOf(content)), 'the .dsc');
  const listed = files.map(({ name, size, checksums }) => ({ name, size, sha256: checksums.sha256 }));
  return { source, version, format, files: listed, fields: fieldsOf(fields) };
}

/** The paragraphs of debian/control, a .changes or a Sources index. A signature is removed, and not checked. */
export function readControl(content: string | Uint8Array): Fields[] {
  const origin = 'the control file';
  return parseControlFile(stripClearsign(textOf(content), origin).body, origin).paragraphs.map(fieldsOf);
}

/** Newest first. */
export function readChangelog(content: string | Uint8Array): ChangelogEntry[] {
  return parseChangelog(linesOf(content, 'the changelog')).entries.map(
    ({ source, version, distribution, changes, maintainer, date }) => {
      return { source, version, distribution, changes, maintainer, date };
    },
  );
}

/** The names of the patches, in order. */
export function readSeries(content: string | Uint8Array): string[] {
  return seriesNames(linesOf(content, 'the series'));
}

/** Negative, zero or positive, as dpkg orders them. */
export function compareVersions(a: string, b: string): number {
  return compare(parseVersion(a, 'compareVersions'), parseVersion(b, 'compareVersions'));
}
