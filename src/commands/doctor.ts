import { join } from 'node:path';
import { fetchedSuites } from '../archive/last-fetched.ts';
import { findTopEntry, parseChangelog } from '../debian/changelog.ts';
import { locateRepository, Repository } from '../git/repository.ts';
import { selectDistro, programsFor, loadConfig } from '../packaging/host.ts';
import type { Checkout } from '../packaging/workspace.ts';
import { decodeBytes, printable } from '../system/bytes.ts';
import { DgitError } from '../system/error.ts';
import { readFileIfExists } from '../system/files.ts';
import type { Invocation } from './invocation.ts';
import { hostOf } from './requests.ts';
import { diagnoseImportStyle } from './steps/diagnose-import-style.ts';
import {
  diagnoseDistro,
  diagnoseIdentity,
  diagnoseKey,
  diagnosePrograms,
  whyNoPush,
  type Diagnosis,
} from './steps/diagnosis.ts';
import { defaultSuite, splitSuites, suiteToFetch } from '../workflows/fetch/what-to-fetch.ts';

/** Who signed the top changelog entry, unless that is in the archive already and so will not be pushed. */
async function pendingSigner({ programs }: Invocation, { location }: Checkout): Promise<string | undefined> {
  const content = readFileIfExists(join(location.top, 'debian/changelog'));
  const entry = content && findTopEntry(parseChangelog(decodeBytes(content)));
  if (!entry) return undefined;
  const fetched = await fetchedSuites(new Repository(programs, location), entry.source);
  return fetched.some((suite) => suite.entry.version === entry.version) ? undefined : entry.maintainer;
}

function render({ state, subject, finding, fix }: Diagnosis): string {
  const lines = [`${subject}: ${finding}`, fix].filter(Boolean).join('\n');
  return `${state.padEnd(6)}${printable(lines).replaceAll('\n', '\n      ')}\n`;
}

async function diagnose(invocation: Invocation): Promise<Diagnosis[]> {
  // Without git no setting can be read.
  if (!invocation.programs.isInstalled('git')) return diagnosePrograms(invocation.programs);
  const locating = locateRepository(invocation.programs).catch(() => undefined);
  const [config, location] = await Promise.all([loadConfig(hostOf(invocation), 'repository'), locating]);
  const checkout = location && { location, config };
  const suites = checkout
    ? await suiteToFetch(hostOf(invocation), checkout, invocation.operands[0])
    : invocation.operands[0];
  const [suite] = splitSuites(hostOf(invocation), suites ?? defaultSuite(hostOf(invocation), config));
  const signer = checkout && (await pendingSigner(invocation, checkout));
  const distro = selectDistro(hostOf(invocation), config, suite, true);
  const programs = programsFor(hostOf(invocation), distro);
  return [
    ...diagnosePrograms(programs),
    ...(await diagnoseIdentity(programs)),
    ...(await diagnoseImportStyle(programs, config)),
    ...(whyNoPush(distro) ? [] : [await diagnoseKey(invocation, distro, signer)]),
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
