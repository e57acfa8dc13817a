// Which package and suite a command means, where the user has not said.
import { join } from 'node:path';
import { suiteOfBranch, trackingRef } from '../../archive/suite-refs.ts';
import { CLONED_SUITE } from '../../config/mirror-distro.ts';
import { findTopEntry, parseChangelog, UNRELEASED } from '../../debian/changelog.ts';
import { parseFirstParagraph, type Paragraph } from '../../debian/deb822.ts';
import { currentBranch, readRef } from '../../git/refs.ts';
import { Repository } from '../../git/repository.ts';
import { defaultSuite, type Host } from '../../packaging/host.ts';
import type { Checkout } from '../../packaging/workspace.ts';
import { decodeBytes } from '../../system/bytes.ts';
import { DgitError, usageError } from '../../system/error.ts';
import { readFileIfExists } from '../../system/files.ts';

/** The source stanza of the work tree's debian/control. */
export function readSourceStanza({ location }: Checkout): Paragraph {
  const control = readFileIfExists(join(location.top, 'debian/control'));
  if (control) return parseFirstParagraph(decodeBytes(control), 'debian/control');
  throw new DgitError(`${location.top} has no debian/control to name the package`, {
    hint: 'Name it with -p PACKAGE.',
  });
}

export function packageToFetch(checkout: Checkout, given?: string): string {
  return given ?? readSourceStanza(checkout).require('Source', 'debian/control');
}

/** The one given; else the suite of a `dgit/SUITE` branch; else the one cloned with `--mirror`; else the changelog's; else the default. */
export async function suiteToFetch(host: Host, checkout: Checkout, given?: string): Promise<string> {
  if (given !== undefined) return given;
  const repository = new Repository(host.programs, checkout.location);
  const suite = suiteOfBranch(await currentBranch(repository));
  // dgit/sid.old is someone's copy of a branch, but dgit/2.0 may be a suite that has been fetched.
  if (suite && (!suite.includes('.') || (await readRef(repository, trackingRef(suite))))) return suite;
  // A changelog names the suite that a version was uploaded to, which is seldom the one that a mirror has it in.
  const cloned = host.overrides.distro === undefined && checkout.config.get(CLONED_SUITE);
  if (cloned) return cloned;
  const changelog = readFileIfExists(join(checkout.location.top, 'debian/changelog'));
  const target = changelog && findTopEntry(parseChangelog(decodeBytes(changelog)))?.distribution.split(' ')[0];
  return target && target !== UNRELEASED ? target : defaultSuite(host, checkout.config);
}

export function splitSuites(host: Host, suites: string): [string, ...string[]] {
  const [first = '', ...others] = suites.split(',');
  if (first === '' || others.includes('')) throw usageError(host, `"${suites}" has an empty suite name`);
  return [first, ...others];
}
