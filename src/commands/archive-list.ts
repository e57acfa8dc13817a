import { listArchive, listingText } from '../workflows/archive/list.ts';
import type { Invocation } from './invocation.ts';
import { hostOf } from './requests.ts';

interface Own {
  readonly suite: readonly string[];
  readonly json: boolean;
}

export async function run(invocation: Invocation<Own>): Promise<void> {
  const { own, operands } = invocation;
  const [directory = '', name] = operands;
  const listing = await listArchive(hostOf(invocation), { directory, name, suites: own.suite });
  invocation.print(own.json ? `${JSON.stringify(listing, undefined, 2)}\n` : listingText(listing, name !== undefined));
}
