import { readStatus } from '../workflows/status/status.ts';
import { statusText } from '../workflows/status/text.ts';
import { type Invocation, withoutChatter } from './invocation.ts';
import { cleanRequest, fixupRequest, hostOf, layoutRequest } from './requests.ts';

interface Own {
  readonly json: boolean;
}

export async function run(invocation: Invocation<Own>): Promise<void> {
  const request = { ...layoutRequest(invocation), ...fixupRequest(invocation), ...cleanRequest(invocation) };
  const report = await readStatus(hostOf(withoutChatter(invocation)), request);
  invocation.print(invocation.own.json ? `${JSON.stringify(report, undefined, 2)}\n` : statusText(report));
}
