// Signs that a push is about to upload something else than the team's branch. They need no network.
import { readTip } from '../../git/refs.ts';
import { configuredBranch, packagingEntry } from '../../packaging/forge/branches.ts';
import { isMaintainersBranch } from '../../packaging/forge/own-conf.ts';
import { branchName, headRef } from '../../packaging/forge/remote.ts';
import { catchUpCommand, countCommits, lastKnownStanding } from '../../packaging/forge/standing.ts';
import { GBP_CONF, type GbpConf, readGbpConf } from '../../packaging/gbp-conf.ts';
import type { Push } from './context.ts';

/** gbp's default counts only where the package is kept with gbp, and master is a packaging branch. */
async function debianBranch({ workspace: { repository }, revision }: Push, conf: GbpConf): Promise<string | undefined> {
  const configured = configuredBranch(conf, 'buildpackage', 'debian-branch');
  if (configured !== undefined) return configured || undefined;
  const master = (await revision.tree.entry(GBP_CONF)) && (await readTip(repository, headRef('master')));
  return master && (await packagingEntry(repository, master)) ? 'master' : undefined;
}

export async function warnAboutBranch(push: Push): Promise<void> {
  const { repository, reporter, distro } = push.workspace;
  const conf = await readGbpConf(repository, push.revision.tree);
  const branch = push.branch && branchName(push.branch);
  const standing = branch ? await lastKnownStanding(repository, distro.config, conf, branch, 'pull') : undefined;
  if (standing && standing.debian.behind > 0) {
    const { remote, debian } = standing;
    reporter.warn(
      `${branch} is ${countCommits(debian.behind)} behind ${remote}/${debian.forgeBranch}, and this upload lacks that work.\n` +
        `To take it in: ${catchUpCommand(remote, debian, branch)}`,
    );
  }

  if (/^(?:true|1)\b/i.test(conf.get('buildpackage', 'ignore-branch') ?? '')) return;
  const expected = await debianBranch(push, conf);
  if (expected === undefined || expected === branch) return;
  // The team's branch may have another name here.
  const pushed = branch && standing && (await lastKnownStanding(repository, distro.config, conf, branch, 'push'));
  if (pushed && pushed.debian.forgeBranch === expected) return;
  if (!(await isMaintainersBranch(repository, distro.config, conf, push))) return;
  reporter.warn(
    `this upload is from ${branch ?? 'a detached HEAD'}, but gbp.conf's debian-branch is ${expected}.\n` +
      'If that is meant, set debian-branch in debian/gbp.conf, or ignore-branch = True.',
  );
}
