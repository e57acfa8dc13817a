import { readFromApi } from '../archive/methods/ftpmaster-api.ts';
import type { Invocation } from './invocation.ts';
import { loadConfig, selectDistro } from './session.ts';
import { accessTo } from './steps/archive.ts';

export async function run(invocation: Invocation): Promise<void> {
  const distro = selectDistro(invocation, await loadConfig(invocation, 'global'), 'DGIT-API-QUERY-CMD');
  invocation.print(await readFromApi(accessTo(invocation, distro), invocation.operands[0] ?? ''));
}
