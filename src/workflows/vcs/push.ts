// `dgit vcs push`: the shared branches and the releases' tags, to the forge.
import { UNRELEASED } from '../../debian/changelog.ts';
import { shortId } from '../../git/object.ts';
import { chooseDebianBranch } from '../../packaging/forge/branches.ts';
import { type Outgoing, outgoingRefs, planOutgoing, pushOutgoing } from '../../packaging/forge/outgoing.ts';
import { requireForge } from '../../packaging/forge/remote.ts';
import { countCommits } from '../../packaging/forge/standing.ts';
import type { Host } from '../../packaging/host.ts';
import { readRevision } from '../../packaging/revision.ts';
import { releasedSuite } from '../../packaging/suite.ts';
import { openWorkspace, type Workspace } from '../../packaging/workspace.ts';
import { DgitError } from '../../system/error.ts';
import { openWorkTree, type VcsRequest } from './work-tree.ts';

export interface VcsPushPlan {
  readonly workspace: Workspace;
  readonly outgoing: Outgoing;
}

export async function planVcsPush(host: Host, request: VcsRequest): Promise<VcsPushPlan> {
  const { checkout, repository, local, checkedOut, packagingBranch } = await openWorkTree(host);
  if (checkedOut === undefined) {
    throw new DgitError('HEAD is detached, so there is no branch to push', {
      hint: 'Go to the packaging branch: git switch BRANCH',
    });
  }
  const branch = packagingBranch ?? (await chooseDebianBranch(repository, local, 'push'));
  const tip = branch === undefined ? undefined : local.get(branch);
  if (branch === undefined || !tip) {
    throw new DgitError('no branch here has a debian/changelog', {
      hint: 'Commit the packaging: git add debian && git commit',
    });
  }
  const remote = requireForge(checkout.config, branch, 'push', request.remote);
  const revision = await readRevision({ repository }, tip);
  const workspace = openWorkspace(host, checkout, releasedSuite(revision.changelog) ?? UNRELEASED);
  return { workspace, outgoing: await planOutgoing(workspace, { remote, branch, revision, checkedOut }) };
}

function reportBranchesBehind({ workspace: { reporter }, outgoing: { remote, branches } }: VcsPushPlan): void {
  for (const { branch, forgeBranch, behind } of branches) {
    if (behind > 0)
      reporter.info(`${branch} is ${countCommits(behind)} behind ${remote}/${forgeBranch}; to catch up: dgit vcs pull`);
  }
}

export function describeVcsPush(plan: VcsPushPlan): void {
  const { reporter } = plan.workspace;
  const refs = outgoingRefs(plan.outgoing);
  reportBranchesBehind(plan);
  for (const [ref, id] of refs) reporter.info(`would push ${ref}: ${shortId(id)}`);
  reporter.info(
    `dry run: nothing was changed; ${plan.outgoing.url} ${refs.size > 0 ? 'would get these' : 'lacks nothing'}`,
  );
}

export async function applyVcsPush(plan: VcsPushPlan): Promise<void> {
  const { workspace, outgoing } = plan;
  await pushOutgoing(workspace, outgoing);
  reportBranchesBehind(plan);
  workspace.reporter.info(
    outgoingRefs(outgoing).size > 0 ? `dgit ok: pushed to ${outgoing.url}` : `dgit ok: ${outgoing.url} lacks nothing`,
  );
}
