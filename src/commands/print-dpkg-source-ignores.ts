import { DPKG_SOURCE_IGNORES } from '../dsc/build/dpkg-tools.ts';
import type { Invocation } from './invocation.ts';

export async function run({ print }: Invocation): Promise<void> {
  print(`${DPKG_SOURCE_IGNORES.join(' ')}\n`);
}
