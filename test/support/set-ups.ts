import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { TestProject } from 'vitest/node';

/** Gives `prepared` a directory, which is empty at the start of each run and of each round of a watch. */
export function setup(project: TestProject) {
  const directory = mkdtempSync(join(tmpdir(), 'dgit-set-ups-'));
  process.env.DGIT_TEST_SET_UPS = directory;
  const remove = () => rmSync(directory, { recursive: true, force: true });
  project.onTestsRerun(() => {
    remove();
    mkdirSync(directory, { mode: 0o700 });
  });
  return remove;
}
