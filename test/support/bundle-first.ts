import { execFileSync } from 'node:child_process';

/** Scenario tests drive the built program, so it must match the source. */
export function setup() {
  // The real tools copy file modes into what the tests compare, and the workers inherit this.
  process.umask(0o022);
  execFileSync(process.execPath, ['scripts/bundle.js'], { stdio: 'inherit' });
}
