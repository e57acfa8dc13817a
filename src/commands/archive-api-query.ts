import { queryArchiveApi } from '../workflows/fetch/servers.ts';
import type { Invocation } from './invocation.ts';
import { hostOf } from './requests.ts';

export async function run(invocation: Invocation): Promise<void> {
  invocation.print(await queryArchiveApi(hostOf(invocation), invocation.operands[0] ?? ''));
}
