import { join } from 'node:path';
import { findTopEntry, parseChangelog, UNRELEASED, type ChangelogEntry } from '../debian/changelog.ts';
import { locateRepository } from '../git/repository.ts';
import { decodeBytes, printable } from '../system/bytes.ts';
import { DgitError } from '../system/error.ts';
import { readFileIfExists } from '../system/files.ts';
import type { Invocation } from './invocation.ts';
import { loadConfig, programsFor, selectDistro } from './session.ts';
import { diagnoseDistro, diagnoseIdentity, diagnoseKey, diagnosePrograms, type Diagnosis } from './steps/diagnosis.ts';
import { defaultSuite } from './steps/what-to-fetch.ts';

/** The top changelog entry, if we are in a package's tree. */
async function surroundingEntry({ programs }: Invocation): Promise<ChangelogEntry | undefined> {
  const location = await locateRepository(programs).catch(() => undefined);
  const content = location && readFileIfExists(join(location.top, 'debian/changelog'));
  return content && findTopEntry(parseChangelog(decodeBytes(content)));
}

function render({ state, subject, finding, fix }: Diagnosis): string {
  const lines = [`${subject}: ${finding}`, fix].filter(Boolean).join('\n');
  return `${state.padEnd(6)}${printable(lines).replaceAll('\n', '\n      ')}\n`;
}

async function diagnose(invocation: Invocation): Promise<Diagnosis[]> {
  // Without git no setting can be read.
  if (!invocation.programs.isInstalled('git')) return diagnosePrograms(invocation.programs);
  const [config, entry] = await Promise.all([loadConfig(invocation, 'repository'), surroundingEntry(invocation)]);
  const released = entry?.distribution === UNRELEASED ? undefined : entry?.distribution;
  const suite = invocation.operands[0] ?? released ?? defaultSuite(invocation, config);
  const distro = selectDistro(invocation, config, suite, true);
  const programs = programsFor(invocation, distro);
  return [
    ...diagnosePrograms(programs),
    ...(await diagnoseIdentity(programs)),
    await diagnoseKey(programs, invocation.options.keyId ?? distro.get('keyid') ?? entry?.maintainer),
    ...(await diagnoseDistro(invocation, distro)),
  ];
}

export async function run(invocation: Invocation): Promise<void> {
  const diagnoses = await diagnose(invocation);
  invocation.print(diagnoses.map(render).join(''));
  const gaps = diagnoses.filter(({ state }) => state === 'gap').length;
  if (gaps === 0) return;
  throw new DgitError(gaps === 1 ? 'there is 1 gap' : `there are ${gaps} gaps`, {
    hint: 'Do what is shown under each, and run "dgit doctor" again.',
  });
}
