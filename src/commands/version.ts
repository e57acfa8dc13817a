import { PRODUCT_VERSION } from '../system/product-version.ts';
import type { Invocation } from './invocation.ts';

export async function run({ print, programs }: Invocation): Promise<void> {
  const version = programs.env.DGIT_VERSION || `${PRODUCT_VERSION} (dgit-ts, compatible with dgit 12)`;
  print(`dgit version ${version}\n`);
}
