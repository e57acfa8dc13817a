// push-source, push-built and push.
import type { Invocation } from './invocation.ts';
import { pushKind, type PushOwn, pushRequest, carryOutPush } from './push-request.ts';
import { takeSigningChoice } from './signing-options.ts';

export async function run(invocation: Invocation<PushOwn>): Promise<void> {
  const { host, signing } = takeSigningChoice(invocation);
  const request = pushRequest(invocation, await pushKind(invocation), signing, invocation.operands[0]);
  await carryOutPush(invocation, host, request);
}
