import type { Paragraph } from '../debian/deb822.ts';
import { type ListedFile, listedFiles } from '../debian/file-list.ts';
import { parseOrigName } from '../debian/names.ts';
import { splitWords } from '../debian/text.ts';
import { DgitError } from '../system/error.ts';
import type { Reporter } from '../system/reporter.ts';
import { type ControlFiles, editFields, editFileLists, fieldsOf } from './control-files.ts';

/** The SHA-256 of each file of that name in the archive; undefined if the archive cannot tell. */
export type ArchiveChecksums = (name: string) => Promise<readonly string[] | undefined>;

function isInArchive(orig: ListedFile, archived: readonly string[]): boolean {
  const { sha256 } = orig.checksums;
  if (archived.length === 0 || (sha256 !== undefined && archived.includes(sha256))) return archived.length > 0;
  throw new DgitError(
    `the archive has a different ${orig.name}: its SHA-256 is ${archived.join(' or ')}, and yours ${sha256 ?? 'is not listed'}`,
    { hint: 'Move yours away and get the archive\'s with "dgit fetch", or use a new upstream version number.' },
  );
}

function withOrig(changes: Paragraph, dsc: Paragraph, name: string): Paragraph {
  return editFileLists(changes, (rows, { field }) => {
    const inDsc = (dsc.get(field) ?? '').split('\n').map(splitWords);
    const row = inDsc.find((words) => words.at(-1) === name);
    if (!row || rows.some((words) => words.at(-1) === name)) return rows;
    // In Files, a section and a priority stand before the name.
    return [...rows, [...row.slice(0, 2), ...(rows[0]?.slice(2, -1) ?? []), name]];
  });
}

/** Makes the .changes list just those origs, and upstream signatures, that the archive lacks. */
export async function adjustOrigs(
  files: ControlFiles,
  archiveChecksums: ArchiveChecksums,
  reporter: Reporter,
): Promise<ControlFiles> {
  const dsc = fieldsOf(files.dsc);
  const origs = listedFiles(dsc, files.dsc.name).filter(({ name }) => parseOrigName(name));
  const answers = await Promise.all(origs.map(({ name }) => archiveChecksums(name)));
  if (answers.includes(undefined)) {
    reporter.warn(
      'the archive cannot say which origs it has; if the wrong ones are uploaded, use --ch:-sa or --ch:-sd',
    );
    return files;
  }
  const changes = editFields(files.changes, (fields) =>
    origs.reduce(
      (edited, orig, index) =>
        isInArchive(orig, answers[index] ?? [])
          ? editFileLists(edited, (rows) => rows.filter((row) => row.at(-1) !== orig.name))
          : withOrig(edited, dsc, orig.name),
      fields,
    ),
  );
  return { ...files, changes };
}
