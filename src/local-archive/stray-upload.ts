import { joinedFilesAreGone, joinedKey } from '../archive/joined-archive.ts';
import { suiteOfBranch } from '../archive/suite-refs.ts';
import type { Distro } from '../config/distro.ts';
import { distroOfSuite } from '../config/suites.ts';
import { DgitError } from '../system/error.ts';
import { command } from '../system/shell.ts';
import { findLocalArchive, suiteNames } from './layout.ts';
import { directoryKey } from './register.ts';
import { findJoinedArchive, formatAddress } from './team/joined.ts';

function retarget(suite: string): string {
  return `name the suite ${suite} in the first line of debian/changelog, and commit`;
}

/** The archive would refuse too, but only after the tags had been signed. */
function requireSuite(directory: string, suite: string): void {
  const archive = findLocalArchive(directory);
  if (!archive) {
    throw new DgitError(`the local archive in ${directory} is gone`, {
      hint: 'If it has moved, run: dgit archive init NEW-DIRECTORY',
    });
  }
  if (suiteNames(archive).has(suite)) return;
  const add = command`dgit archive init ${directory} --suite ${suite}`;
  throw new DgitError(`the local archive ${archive.distro} has no suite ${suite}, only: ${archive.suites.join(' ')}`, {
    hint: `Either ${retarget(archive.suites[0])}, or add the suite: ${add}`,
  });
}

function requireJoinedSuite(directory: string, suite: string): void {
  const archive = findJoinedArchive(directory);
  if (!archive) throw joinedFilesAreGone(directory);
  if (suiteNames(archive).has(suite)) return;
  const again = command`dgit archive join ${formatAddress(archive)}`;
  throw new DgitError(`the team's archive ${archive.distro} has no suite ${suite}, only: ${archive.suites.join(' ')}`, {
    hint: `Either ${retarget(archive.suites[0])}, or, if the suite is new: ${again}`,
  });
}

/**
 * A package taken from Debian still says `unstable` in its changelog, and dch carries that forward. Work on a local or
 * joined archive's branch (a full ref, or undefined) must not reach a public archive that way, unless `-d` names it.
 */
export function refuseStrayUpload({ config, choice, base, nominal }: Distro, branch: string | undefined): void {
  const directory = config.get(directoryKey(nominal));
  if (directory !== undefined) return requireSuite(directory, choice.suite);
  const joined = config.get(joinedKey(nominal));
  if (joined !== undefined) return requireJoinedSuite(joined, choice.suite);
  const suite = suiteOfBranch(branch);
  if (suite === undefined || choice.name !== undefined) return;
  const local = distroOfSuite(config, suite);
  const isJoined = config.get(joinedKey(local)) !== undefined;
  if (!isJoined && config.get(directoryKey(local)) === undefined) return;
  const kind = isJoined ? "the team's archive" : 'the local archive';
  throw new DgitError(
    `the branch dgit/${suite} is from ${kind} ${local}, but the changelog's suite ${choice.suite} would send this upload to ${base}`,
    { hint: `For ${kind}, ${retarget(suite)}. To upload to ${base}, give ${command`-d ${base}`}.` },
  );
}
