// What a local or joined archive would refuse, however often it were sent. A push must find that before it publishes
// its tags, which would use up the version and leave the suite's branch ahead of the suite.
import type { ArchiveQuery } from '../../archive/query.ts';
import { splitWords } from '../../debian/text.ts';
import { DgitError } from '../../system/error.ts';
import { command } from '../../system/shell.ts';
import { type ControlFiles, fieldsOf } from '../../upload/control-files.ts';
import { componentOfSection } from '../../local-archive/contents.ts';
import type { OwnArchive } from '../../local-archive/upload.ts';

function sectionsIn(list = ''): string[] {
  return list.split('\n').flatMap((line) => splitWords(line)[2] ?? []);
}

async function lackingPlaces(own: OwnArchive, suite: string, { dsc, changes }: ControlFiles): Promise<DgitError[]> {
  const fields = fieldsOf(changes);
  const sections = [...sectionsIn(fields.get('Files')), ...sectionsIn(fieldsOf(dsc).get('Package-List'))];
  const components = [...new Set(sections.map(componentOfSection))].filter((name) => name !== 'main');
  const architectures = splitWords(fields.get('Architecture') ?? '').filter((name) => !/^(?:source|all)$/.test(name));
  // This spares most pushes a login.
  if (components.length + architectures.length === 0) return [];
  const shape = await own.shapeOf(suite);
  const init = command`dgit archive init ${own.ownersDirectory}`;
  return [
    ...components
      .filter((name) => !shape.components.includes(name))
      .map(
        (name) =>
          new DgitError(`the suite ${suite} has no component ${name}, only: ${shape.components.join(' ')}`, {
            hint: `Correct Section in debian/control. Or the archive's owner can add it: ${init} ${command`--component ${name}`}`,
          }),
      ),
    ...architectures
      .filter((name) => !shape.architectures.includes(name))
      .map(
        (name) =>
          new DgitError(`the suite ${suite} has no architecture ${name}, only: ${shape.architectures.join(' ')}`, {
            hint: `Upload only the source: dgit push-source. Or the archive's owner can add it to conf/distributions, and run: ${init}`,
          }),
      ),
  ];
}

/** The suites share one pool, and a .dsc that is about to be signed is unlike any that is there. */
async function takenVersion(query: ArchiveQuery, { dsc }: ControlFiles): Promise<DgitError[]> {
  if (!(await query.checksumsOfFile(dsc.name))?.length) return [];
  return [
    new DgitError(`the archive already has ${dsc.name}, and its suites cannot have two files of one name`, {
      hint: 'Give this one a new version: dgit changelog --increment --release\nTo have the other in this suite too, the owner can run "dgit archive copy".',
    }),
  ];
}

/** `suite` is a codename. */
export async function foreseeRefusals(
  own: OwnArchive,
  query: ArchiveQuery,
  suite: string,
  files: ControlFiles,
): Promise<DgitError[]> {
  return [...(await lackingPlaces(own, suite, files)), ...(await takenVersion(query, files))];
}
