import { decodeBytes } from '../system/bytes.ts';
import { DgitError } from '../system/error.ts';
import { stripClearsign } from './clearsign.ts';
import { type Paragraph, parseFirstParagraph } from './deb822.ts';
import { type ListedFile, listedFiles } from './file-list.ts';
import { isPackageName } from './names.ts';
import { joinWords } from './text.ts';
import { parseVersion, type Version } from './version.ts';

export const SOURCE_FORMATS = ['1.0', '3.0 (native)', '3.0 (quilt)'] as const;
export type SourceFormat = (typeof SOURCE_FORMATS)[number];

export function isSourceFormat(format: string): format is SourceFormat {
  return SOURCE_FORMATS.some((known) => known === format);
}

export interface Dsc {
  /** The file name or URL, for messages. */
  readonly origin: string;
  readonly source: string;
  readonly version: Version;
  /** Not necessarily one that we support. */
  readonly format: string;
  readonly files: readonly ListedFile[];
  readonly signed: boolean;
  readonly fields: Paragraph;
}

export function parseDsc(content: Buffer, origin: string): Dsc {
  const { body, signed } = stripClearsign(decodeBytes(content), origin);
  const fields = parseFirstParagraph(body, origin);
  const source = fields.require('Source', origin);
  const hint = 'Get an intact copy of the .dsc, or build it again.';
  // dpkg-source builds no package with capitals in its name, but unpacks one.
  if (!isPackageName(source.toLowerCase()))
    throw new DgitError(`${origin}: "${source}" is not a source package name`, { hint });
  const files = listedFiles(fields, origin);
  if (files.length === 0) throw new DgitError(`${origin} lists no files`, { hint });
  const version = parseVersion(fields.require('Version', origin), origin);
  return {
    origin,
    source,
    version,
    format: joinWords(fields.get('Format') ?? '1.0'),
    files,
    signed,
    fields,
  };
}
