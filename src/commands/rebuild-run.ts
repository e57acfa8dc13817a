import { usageError } from '../system/error.ts';
import { applyRebuild, describeRebuild, planRebuild } from '../workflows/rebuild/run.ts';
import { chosenRebuildChecks, EXIT_STATUS } from './check-options.ts';
import type { Invocation } from './invocation.ts';
import { type RunOwn, runRequest, selectionRequest } from './rebuild-options.ts';
import { hostOf } from './requests.ts';

interface Own extends RunOwn {
  readonly list: boolean;
}

export async function run(invocation: Invocation<Own>): Promise<number | void> {
  const { options, own } = invocation;
  if (options.mirror === undefined) throw usageError(invocation, 'rebuild run needs --mirror=URL, or --mirror=apt');
  // The options are checked before the suite's index is read, as that is a long download.
  const selection = selectionRequest(invocation);
  chosenRebuildChecks(own);
  const request = own.list || options.run !== 'real' ? undefined : runRequest(invocation);
  const plan = await planRebuild(hostOf(invocation), selection);
  return request ? EXIT_STATUS[await applyRebuild(plan, request)] : invocation.print(describeRebuild(plan));
}
