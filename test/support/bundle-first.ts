import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import type { TestProject } from 'vitest/node';

function bundle() {
  execFileSync(process.execPath, ['scripts/bundle.js'], { stdio: 'inherit' });
}

/** Scenario tests drive the built program, so it must match the source, at each round of a watch too. */
export function setup(project: TestProject) {
  // The real tools copy file modes into what the tests compare, and the workers inherit this.
  process.umask(0o022);
  bundle();
  project.onTestsRerun(() => {
    try {
      bundle();
    } catch {
      // The bundler has said why. The watch goes on, but no test may pass on the old program.
      rmSync('dist/program', { recursive: true, force: true });
    }
  });
}
