// The files of an upload that get signed. Each lists the checksums of those before it: .dsc, .buildinfo, .changes.
import { createHash } from 'node:crypto';
import { stripClearsign } from '../debian/clearsign.ts';
import { type Paragraph, parseFirstParagraph } from '../debian/deb822.ts';
import { CHECKSUM_FIELDS, type ListedFile, listedFiles } from '../debian/file-list.ts';
import { splitWords } from '../debian/text.ts';
import { decodeBytes, encodeBytes } from '../system/bytes.ts';
import { DgitError } from '../system/error.ts';

export interface ControlFile {
  readonly name: string;
  readonly content: Buffer;
}

export interface ControlFiles {
  readonly dsc: ControlFile;
  readonly buildinfos: readonly ControlFile[];
  readonly changes: ControlFile;
}

export function inSigningOrder({ dsc, buildinfos, changes }: ControlFiles): ControlFile[] {
  return [dsc, ...buildinfos, changes];
}

export function isSigned({ name, content }: ControlFile): boolean {
  return stripClearsign(decodeBytes(content), name).signed;
}

/** The first paragraph, without any signature. */
export function fieldsOf({ name, content }: ControlFile): Paragraph {
  return parseFirstParagraph(stripClearsign(decodeBytes(content), name).body, name);
}

export function filesListedIn(file: ControlFile): ListedFile[] {
  return listedFiles(fieldsOf(file), file.name);
}

/** The result is unsigned, and holds nothing but the one paragraph. */
export function editFields(file: ControlFile, edit: (fields: Paragraph) => Paragraph): ControlFile {
  const text = edit(fieldsOf(file)).toString();
  return { name: file.name, content: encodeBytes(text.endsWith('\n') ? text : `${text}\n`) };
}

const LIST_FIELDS = [
  ...CHECKSUM_FIELDS,
  { field: 'Checksums-Md5', algorithm: 'md5' },
  { field: 'Checksums-Sha512', algorithm: 'sha512' },
] as const;

type ListField = (typeof LIST_FIELDS)[number];

/** Rewrites each list of files that the paragraph has. A row is a line's words: checksum, size, ..., name. */
export function editFileLists(fields: Paragraph, edit: (rows: string[][], list: ListField) => string[][]): Paragraph {
  return LIST_FIELDS.reduce((edited, list) => {
    const rows = edited.get(list.field)?.split('\n').filter(Boolean).map(splitWords);
    if (!rows) return edited;
    return edited.with(list.field, ['', ...edit(rows, list).map((row) => row.join(' '))].join('\n'));
  }, fields);
}

function withChecksumsOf(file: ControlFile, listed: readonly ControlFile[]): ControlFile {
  return editFields(file, (fields) =>
    editFileLists(fields, (rows, { algorithm }) =>
      rows.map((row) => {
        const content = listed.find(({ name }) => name === row.at(-1))?.content;
        if (!content) return row;
        return [createHash(algorithm).update(content).digest('hex'), String(content.length), ...row.slice(2)];
      }),
    ),
  );
}

/** Passes each file through `seal`, having first given it the new checksums of the files that it lists. */
export async function sealInOrder(
  files: ControlFiles,
  seal: (file: ControlFile) => Promise<Buffer> | Buffer = ({ content }) => content,
): Promise<ControlFiles> {
  const sealed = async (file: ControlFile): Promise<ControlFile> => ({ name: file.name, content: await seal(file) });
  const dsc = await sealed(files.dsc);
  const buildinfos: ControlFile[] = [];
  for (const buildinfo of files.buildinfos) buildinfos.push(await sealed(withChecksumsOf(buildinfo, [dsc])));
  return { dsc, buildinfos, changes: await sealed(withChecksumsOf(files.changes, [dsc, ...buildinfos])) };
}

function withAdditions(fields: Paragraph, additions: readonly string[], origin: string): Paragraph {
  const pairs = additions.map((addition) => {
    const equals = addition.indexOf('=');
    const name = addition.slice(0, equals).replace(/[^-]+/g, (word) => word.charAt(0).toUpperCase() + word.slice(1));
    return { name, value: addition.slice(equals + 1) };
  });
  return pairs
    .sort((a, b) => a.name.localeCompare(b.name, 'en'))
    .reduce((edited, { name, value }) => {
      if (edited.get(name) === undefined) return edited.with(name, value);
      throw new DgitError(`cannot add the field ${name} to ${origin}, which has it already`, {
        hint: '--dsc-control-add and --ch-control-add only add fields. Leave that one out.',
      });
    }, fields);
}

/** Each addition is `FIELD=VALUE`. */
export interface FieldAdditions {
  readonly dsc: readonly string[];
  readonly changes: readonly string[];
}

/** The files as they are to be signed. */
export function completeControlFiles(
  { dsc, buildinfos, changes }: ControlFiles,
  dgitField: string,
  additions: FieldAdditions,
): Promise<ControlFiles> {
  return sealInOrder({
    dsc: editFields(dsc, (fields) =>
      withAdditions(fields.without('Dgit').with('Dgit', dgitField), additions.dsc, dsc.name),
    ),
    buildinfos,
    changes: editFields(changes, (fields) => withAdditions(fields, additions.changes, changes.name)),
  });
}
