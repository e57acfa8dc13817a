import type { Invocation } from './invocation.ts';
import { buildSourceOnly, openBuild } from './steps/build.ts';

export async function run(invocation: Invocation): Promise<void> {
  await buildSourceOnly(await openBuild(invocation));
}
