// reprepro's conf/distributions, which has each suite's architectures and components. The owner may edit it.
import { existsSync } from 'node:fs';
import { type ControlFile, formatControlFile, Paragraph, parseControlFile } from '../debian/deb822.ts';
import { splitWords } from '../debian/text.ts';
import { decodeBytes } from '../system/bytes.ts';
import { DgitError } from '../system/error.ts';
import { readFileIfExists, writeFileAtomically } from '../system/files.ts';
import type { Programs } from '../system/programs.ts';
import { command } from '../system/shell.ts';
import { type LocalArchive, PARTS, pathIn, suiteAlias } from './layout.ts';

export const USUAL_COMPONENTS = ['main', 'contrib', 'non-free', 'non-free-firmware'];

export interface SuiteShape {
  /** Without `source`. */
  readonly architectures: readonly string[];
  readonly components: readonly string[];
}

function readDistributions(archive: LocalArchive): ControlFile {
  const path = pathIn(archive, 'distributions');
  return parseControlFile(decodeBytes(readFileIfExists(path) ?? Buffer.of()), path);
}

export function readSuiteShape(archive: LocalArchive, suite: string): SuiteShape {
  const stanza = readDistributions(archive).paragraphs.find((each) => each.get('Codename') === suite);
  if (!stanza) {
    throw new DgitError(`${pathIn(archive, 'distributions')} has no stanza for the suite ${suite}`, {
      hint: `Have it written: ${command`dgit archive init ${archive.directory}`}`,
    });
  }
  return {
    architectures: splitWords(stanza.get('Architectures') ?? '').filter((name) => name !== 'source'),
    components: splitWords(stanza.get('Components') ?? ''),
  };
}

function distributionStanza(archive: LocalArchive, suite: string, architecture: string): Paragraph {
  return Object.entries({
    Codename: suite,
    Suite: suiteAlias(archive, suite) ?? suite,
    Origin: archive.distro,
    Label: archive.distro,
    Architectures: `source ${architecture}`,
    Components: USUAL_COMPONENTS.join(' '),
    UDebComponents: USUAL_COMPONENTS.join(' '),
    SignWith: `! +b/${PARTS.scripts}/sign`,
    Log: `${suite}.log\n--type=dsc +b/${PARTS.scripts}/update-index`,
  }).reduce((stanza, [name, value]) => stanza.with(name, value), new Paragraph());
}

/** Stanzas that are there already may have been edited, to add an architecture say, and are left alone. */
export async function configureReprepro(programs: Programs, archive: LocalArchive): Promise<void> {
  if (!existsSync(pathIn(archive, 'options')))
    writeFileAtomically(pathIn(archive, 'options'), `outdir +b/${PARTS.mirror}\n`);
  const file = readDistributions(archive);
  const architecture = await programs.text('dpkg', ['--print-architecture']);
  const added = archive.suites
    .filter((suite) => !file.paragraphs.some((stanza) => stanza.get('Codename') === suite))
    .map((suite) => String(distributionStanza(archive, suite, architecture)));
  const texts = [formatControlFile(file).replace(/[^\n]$/, '$&\n'), ...added];
  if (added.length > 0) writeFileAtomically(pathIn(archive, 'distributions'), texts.filter(Boolean).join('\n'));
}

/** Gives each of the archive's suites those of the components that it lacks. */
export function addComponents(archive: LocalArchive, components: readonly string[]): void {
  const file = readDistributions(archive);
  const extend = (stanza: Paragraph, field: string): Paragraph => {
    const present = splitWords(stanza.get(field) ?? '');
    const lacking = components.filter((name) => !present.includes(name));
    return present.length > 0 && lacking.length > 0 ? stanza.with(field, [...present, ...lacking].join(' ')) : stanza;
  };
  const paragraphs = file.paragraphs.map((stanza) =>
    archive.suites.includes(stanza.get('Codename') ?? '')
      ? ['Components', 'UDebComponents'].reduce(extend, stanza)
      : stanza,
  );
  if (paragraphs.some((stanza, index) => stanza !== file.paragraphs[index]))
    writeFileAtomically(pathIn(archive, 'distributions'), formatControlFile({ ...file, paragraphs }));
}

/** Those that any suite has. A new suite gets them too. */
export function componentsInUse(archive: LocalArchive): string[] {
  const own = readDistributions(archive).paragraphs.filter((each) =>
    archive.suites.includes(each.get('Codename') ?? ''),
  );
  return [...new Set(own.flatMap((stanza) => splitWords(stanza.get('Components') ?? '')))];
}
