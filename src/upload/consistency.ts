// Whether the control files describe the changelog's release and each other. In rpush they come from another host.
import { type ListedFile, listedFiles } from '../debian/file-list.ts';
import { splitWords } from '../debian/text.ts';
import { DgitError } from '../system/error.ts';
import { type ControlFile, type ControlFiles, fieldsOf, filesListedIn, isSigned } from './control-files.ts';
import type { Release } from './release.ts';

const REBUILD = 'Build the package again from this commit, or let "dgit push-source" do it.';

function fault(message: string, hint = REBUILD): DgitError {
  return new DgitError(message, { hint });
}

function disagreements(file: ControlFile, expected: Readonly<Record<string, string>>): DgitError[] {
  const fields = fieldsOf(file);
  return Object.entries(expected)
    .filter(([name, value]) => fields.get(name) !== value)
    .map(([name, value]) =>
      fault(`${file.name} has ${name} "${fields.get(name) ?? ''}", which does not match the changelog's "${value}"`),
    );
}

function differ(a: ListedFile, b: ListedFile): boolean {
  const others = new Map(Object.entries(b.checksums));
  return a.size !== b.size || Object.entries(a.checksums).some(([kind, sum]) => (others.get(kind) ?? sum) !== sum);
}

function listedDifferently(file: ControlFile, listed: readonly ListedFile[], changes: ControlFile): DgitError[] {
  const inChanges = filesListedIn(changes);
  return listed
    .filter((one) => inChanges.some((other) => one.name === other.name && differ(one, other)))
    .map(({ name }) => fault(`${file.name} and ${changes.name} give different sizes or checksums for ${name}`));
}

function dscChangesMismatches({ dsc, changes }: ControlFiles): DgitError[] {
  const inDsc = filesListedIn(dsc);
  const inChanges = filesListedIn(changes).map(({ name }) => name);
  const problems = listedDifferently(dsc, inDsc, changes);
  if (!inChanges.includes(dsc.name) || !inDsc.some(({ name }) => inChanges.includes(name))) {
    problems.push(fault(`${changes.name} does not list the source package ${dsc.name} and its files`));
  }
  return problems;
}

function buildinfoProblems(buildinfo: ControlFile, release: Release, changes: ControlFile): DgitError[] {
  const fields = fieldsOf(buildinfo);
  const checksums = listedFiles(fields.with('Files', fields.get('Checksums-Md5') ?? ''), buildinfo.name);
  // With one of these fields, a signed .buildinfo could pass for a signed .changes.
  const forbidden = ['Changes', 'Changed-By', 'Distribution'].filter((name) => fields.get(name) !== undefined);
  return [
    ...disagreements(buildinfo, { Source: release.source, Version: release.version }),
    ...forbidden.map((name) => fault(`${buildinfo.name} has the field ${name}, which belongs in a .changes`)),
    // A builder may have made its own .dsc, whose checksum is replaced on signing.
    ...listedDifferently(
      buildinfo,
      checksums.filter(({ name }) => !name.endsWith('.dsc')),
      changes,
    ),
  ];
}

export function inconsistencies(files: ControlFiles, release: Release, comparesFileLists: boolean): DgitError[] {
  const { dsc, changes, buildinfos } = files;
  const { source: Source, version: Version, suite: Distribution } = release;
  const disguised = ['Changes', 'Distribution'].filter((name) => fieldsOf(dsc).get(name) !== undefined);
  const otherDscs = filesListedIn(changes).filter(({ name }) => name.endsWith('.dsc') && name !== dsc.name);
  return [
    ...(isSigned(dsc)
      ? [fault(`${dsc.name} is already signed`, 'Build it again unsigned (-us -uc), as "dgit build" does.')]
      : []),
    ...disagreements(dsc, { Source, Version }),
    ...disagreements(changes, { Source, Version, Distribution }),
    ...disguised.map((name) => fault(`${dsc.name} has the field ${name}, which belongs in a .changes`)),
    ...otherDscs.map(({ name }) => fault(`${changes.name} lists another source package, ${name}`)),
    ...(comparesFileLists ? dscChangesMismatches(files) : []),
    ...buildinfos.flatMap((buildinfo) => buildinfoProblems(buildinfo, release, changes)),
  ];
}

const SOURCE_FILE = /(?:\.dsc|\.diff\.gz|\.tar(?:\.\w+)?(?:\.(?:asc|gpg|pgp|sig))?|_source\.buildinfo)$/;

export function sourceOnlyProblems(changes: ControlFile): DgitError[] {
  const architectures = splitWords(fieldsOf(changes).get('Architecture') ?? '').join(' ');
  const others = filesListedIn(changes).flatMap(({ name }) => (SOURCE_FILE.test(name) ? [] : [name]));
  if (architectures === 'source' && others.length === 0) return [];
  const evidence = others.length > 0 ? `it lists ${others.join(', ')}` : `its Architecture is "${architectures}"`;
  return [fault(`${changes.name} is not source-only: ${evidence}`, 'To upload binaries too, use push-built.')];
}
