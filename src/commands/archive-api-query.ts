import { readFromApi } from '../archive/methods/ftpmaster-api.ts';
import { accessTo } from '../packaging/archive-access.ts';
import { selectDistro, loadConfig } from '../packaging/host.ts';
import type { Invocation } from './invocation.ts';
import { hostOf } from './requests.ts';

export async function run(invocation: Invocation): Promise<void> {
  const distro = selectDistro(hostOf(invocation), await loadConfig(hostOf(invocation), 'global'), 'DGIT-API-QUERY-CMD');
  invocation.print(await readFromApi(accessTo(hostOf(invocation), distro), invocation.operands[0] ?? ''));
}
