import { execFileSync } from 'node:child_process';

/** Scenario tests drive the built program, so it must match the source. */
export function setup() {
  execFileSync(process.execPath, ['scripts/bundle.js'], { stdio: 'inherit' });
}
