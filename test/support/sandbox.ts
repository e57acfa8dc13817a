import { onTestFinished } from 'vitest';
import { Sandbox } from './isolation.ts';

export * from './isolation.ts';

/** A sandbox that lasts as long as the current test. */
export function sandbox() {
  const box = new Sandbox();
  onTestFinished(() => box.dispose());
  return box;
}
