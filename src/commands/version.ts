import { PRODUCT_VERSION } from '../system/product-version.ts';
import type { Invocation } from './invocation.ts';

export async function run({ print }: Invocation): Promise<void> {
  print(`dgit version ${PRODUCT_VERSION} (dgit-ts, compatible with dgit 12)\n`);
}
