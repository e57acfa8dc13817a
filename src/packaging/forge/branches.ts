// The branches that a package's maintainers share: the Debian branch, the upstream branch and pristine-tar.
import { basename } from 'node:path';
import { suiteOfBranch } from '../../archive/suite-refs.ts';
import type { GitConfig } from '../../config/git-config.ts';
import { findTopEntry, parseChangelog, type ChangelogEntry } from '../../debian/changelog.ts';
import { compareVersions } from '../../debian/version.ts';
import { readCommitTree } from '../../git/commit.ts';
import type { CommitId } from '../../git/object.ts';
import type { Repository } from '../../git/repository.ts';
import { readThroughSymlinks } from '../../git/symlinks.ts';
import { decodeBytes } from '../../system/bytes.ts';
import { type GbpCommand, type GbpConf, readGbpConf } from '../gbp-conf.ts';
import { type BranchTips, headRef, trackedBranch } from './remote.ts';

/** DEP-14's names for the branch that goes to unstable, and then the older ones. */
const USUAL_DEBIAN_BRANCHES = [
  ...['latest', 'unstable', 'sid', 'main', 'master'].map((name) => `debian/${name}`),
  'debian',
  'master',
  'main',
];
const PATCH_QUEUE = 'patch-queue/';
const PRISTINE_TAR = 'pristine-tar';

/** The top of a commit's changelog; undefined if it is no packaging. */
export async function packagingEntry({ objects }: Repository, commit: CommitId): Promise<ChangelogEntry | undefined> {
  const changelog = await readThroughSymlinks(await readCommitTree(objects, commit), 'debian/changelog');
  return changelog && findTopEntry(parseChangelog(decodeBytes(changelog)));
}

export async function gbpConfAt(repository: Repository, commit: CommitId): Promise<GbpConf> {
  return readGbpConf(repository, await readCommitTree(repository.objects, commit));
}

/** A branch that gbp.conf names. It is `''` where the key is set to nothing, which leaves the branch out of a push. */
export function configuredBranch(
  conf: GbpConf,
  command: GbpCommand,
  key: 'debian-branch' | 'upstream-branch',
): string | undefined {
  return conf.get(command, key)?.replace(/^(["'])(.*)\1$/, '$2');
}

/** gbp's patch queue is local and disposable, and stands for the branch that it was made from. */
export function withoutPatchQueue(branch: string): string {
  return branch.startsWith(PATCH_QUEUE) ? branch.slice(PATCH_QUEUE.length) : branch;
}

/** Of the branches that have packaging, the one with the highest version, and of equals the first. */
async function newestPackaging(
  repository: Repository,
  tips: BranchTips,
  names: readonly string[],
): Promise<string | undefined> {
  let best: { name: string; entry: ChangelogEntry } | undefined;
  for (const name of names) {
    const tip = tips.get(name);
    const entry = tip && (await packagingEntry(repository, tip));
    if (entry && (!best || compareVersions(entry.version, best.entry.version) > 0)) best = { name, entry };
  }
  return best?.name;
}

/** Which of these branches the packaging is kept on, where nobody has said. `preferred` is the forge's default. */
export async function chooseDebianBranch(
  repository: Repository,
  tips: BranchTips,
  command: GbpCommand,
  preferred?: string,
): Promise<string | undefined> {
  const among = (...names: (string | undefined)[]): Promise<string | undefined> =>
    newestPackaging(
      repository,
      tips,
      names.filter((name) => name !== undefined),
    );
  const namedBy = async (branch: string | undefined): Promise<string | undefined> => {
    const tip = branch === undefined ? undefined : tips.get(branch);
    return tip && among(configuredBranch(await gbpConfAt(repository, tip), command, 'debian-branch'));
  };
  const configured = await namedBy(preferred);
  if (configured !== undefined) return configured;
  // master or main may be upstream's, with a debian/ of its own, or be left over from before a move to DEP-14's names.
  const isGeneric = preferred === 'master' || preferred === 'main';
  const found =
    (await among(preferred, ...(isGeneric ? USUAL_DEBIAN_BRANCHES : []))) ??
    (await among(...USUAL_DEBIAN_BRANCHES)) ??
    (await among(...[...tips.keys()].filter((name) => !name.startsWith(PATCH_QUEUE))));
  return (await namedBy(found)) ?? found;
}

/** The names that the upstream branch and pristine-tar may have: a list for each, the likeliest first. */
export function companionNames(conf: GbpConf, command: 'clone' | 'pull' | 'push', debianBranch: string): string[][] {
  const configured = configuredBranch(conf, command, 'upstream-branch');
  const forImports = configuredBranch(conf, 'import-orig', 'upstream-branch');
  const usual = [`upstream/${debianBranch.split('/').at(-1)}`, 'upstream/latest', 'upstream'];
  const upstream = configured === undefined ? (forImports ? [forImports] : usual) : [configured];
  // Not `conf.boolean`, which refuses a bad value: `status` must still answer.
  const keepsTarballsLocal = command === 'push' && /^(?:false|0)\b/i.test(conf.get(command, PRISTINE_TAR) ?? '');
  return [upstream, keepsTarballsLocal ? [] : [PRISTINE_TAR]].map((names) =>
    names.filter((name) => name !== '' && name !== debianBranch),
  );
}

/** The upstream and pristine-tar branches that go with a Debian branch, of those in `tips`. */
export function companionBranches(
  conf: GbpConf,
  command: 'clone' | 'pull' | 'push',
  debianBranch: string,
  tips: BranchTips,
): string[] {
  return companionNames(conf, command, debianBranch).flatMap((names) => names.find((name) => tips.has(name)) ?? []);
}

export interface BranchesOnBothSides {
  readonly config: GitConfig;
  readonly remote: string;
  readonly local: BranchTips;
  readonly forge: BranchTips;
}

/** Whether the name is that of a branch for another suite than unstable, such as `debian/trixie`. */
function isForOtherSuite(branch: string): boolean {
  const pattern = /^(?:debian|ubuntu)\/|(?:^|[-/])(?:backports|sloppy|security|updates|experimental)$/;
  return pattern.test(branch) && !USUAL_DEBIAN_BRANCHES.includes(branch);
}

/**
 * The forge's branch that a packaging branch is pushed to: the one that it tracks. But git also makes a branch track
 * the one that it was started from, and a topic or a stable branch must not land there, so those keep their own names.
 */
export function destinationOf(
  { config, remote, local, forge }: BranchesOnBothSides,
  conf: GbpConf,
  branch: string,
): string {
  const tracked = trackedBranch(config, branch, remote);
  if (tracked === undefined) return branch;
  if (suiteOfBranch(headRef(branch))) return tracked;
  const isItsOwn =
    forge.has(branch) ||
    local.has(tracked) ||
    (isForOtherSuite(branch) && basename(branch) !== basename(tracked)) ||
    configuredBranch(conf, 'push', 'debian-branch') === branch;
  return isItsOwn ? branch : tracked;
}
