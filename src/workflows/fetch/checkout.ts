// `dgit checkout`: switching to a suite's branch, which is made, and even fetched, if it must be.
import { combinedName, expandSubsuite } from '../../archive/combined-suites.ts';
import { suiteBranch, trackingRef } from '../../archive/suite-refs.ts';
import type { CommitId } from '../../git/object.ts';
import { runGitStep } from '../../git/operation/operation.ts';
import { listTips } from '../../git/refs.ts';
import { openArchive } from '../../packaging/archive-access.ts';
import { type Host, selectDistro } from '../../packaging/host.ts';
import { type Checkout, findCheckout, openWorkspace, type Workspace } from '../../packaging/workspace.ts';
import { applySuites, describeSuites, type FetchedSuites, planSuites, type SuitesRequest } from './fetch.ts';
import { packageToFetch, splitSuites } from './what-to-fetch.ts';

export interface CheckoutRequest extends SuitesRequest {
  readonly suites: string;
}

export interface CheckoutPlan {
  readonly workspace: Workspace;
  /** As they were asked for. */
  readonly suites: string;
  /** The name that the branch has after `dgit/`. */
  readonly canonicalSuite: string;
  readonly commit: CommitId;
  readonly makesBranch: boolean;
  /** Only if neither the branch nor its tracking ref exists. */
  readonly fetched?: FetchedSuites;
}

async function canonicalName(host: Host, checkout: Checkout, request: CheckoutRequest): Promise<string> {
  const source = packageToFetch(checkout, request.source);
  const ask = (suite: string): Promise<string> =>
    openArchive({ host, distro: selectDistro(host, checkout.config, suite) }, source).query.canonicalSuite();
  const [typed, ...others] = splitSuites(host, request.suites);
  const first = await ask(typed);
  const rest = await Promise.all(others.map((element) => ask(expandSubsuite(first, element))));
  return combinedName([...new Set([first, ...rest])]);
}

export async function planCheckout(host: Host, request: CheckoutRequest): Promise<CheckoutPlan> {
  const { suites } = request;
  const checkout = await findCheckout(host);
  const workspace = openWorkspace(host, checkout, splitSuites(host, suites)[0]);
  const refs = await listTips(workspace.repository, ['refs/heads/dgit', 'refs/remotes/dgit/dgit']);
  const tipOf = (suite: string): CommitId | undefined => refs.get(suiteBranch(suite)) ?? refs.get(trackingRef(suite));

  const canonicalSuite = tipOf(suites) ? suites : await canonicalName(host, checkout, request);
  const plan = { workspace, suites, canonicalSuite, makesBranch: !refs.has(suiteBranch(canonicalSuite)) };
  const commit = tipOf(canonicalSuite);
  if (commit) return { ...plan, commit };
  const fetched = await planSuites(host, checkout, request);
  return { ...plan, commit: fetched.tip.commit, fetched };
}

export async function describeCheckout({ workspace, canonicalSuite, fetched }: CheckoutPlan): Promise<void> {
  if (fetched) await describeSuites(fetched);
  workspace.reporter.info(`dry run: nothing was changed; dgit/${canonicalSuite} would be checked out`);
}

export async function applyCheckout(plan: CheckoutPlan): Promise<void> {
  const { workspace, suites, canonicalSuite, commit, makesBranch, fetched } = plan;
  if (fetched) await applySuites(fetched);
  const [branch, reason] = [`dgit/${canonicalSuite}`, `dgit checkout ${suites}`];
  const step = { command: 'checkout', commit, refs: [suiteBranch(canonicalSuite)], reason } as const;
  await runGitStep(workspace.repository, step, (locked) =>
    locked.gitRelay(['checkout', ...(makesBranch ? ['-b', branch, commit] : [branch]), '--'], {
      env: { GIT_REFLOG_ACTION: reason },
      hint: 'Commit or stash your changes, and run the command again.',
    }),
  );
}
