// push-source, push-built and push.
import type { Invocation } from './invocation.ts';
import { pushKind } from './steps/push/alias.ts';
import { runPush } from './steps/push/flow.ts';

export async function run(invocation: Invocation): Promise<void> {
  await runPush(invocation, await pushKind(invocation));
}
