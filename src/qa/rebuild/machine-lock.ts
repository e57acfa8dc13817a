import { closeSync, mkdirSync, openSync } from 'node:fs';
import { join } from 'node:path';
import type { Programs } from '../../system/programs.ts';
import { onExit } from '../../system/scratch.ts';

/**
 * Runs `work` beside the other jobs that use this directory, or alone, whichever process they belong to.
 * A job waits for the lock while holding a gate, so no newcomer can overtake one that wants to be alone.
 */
export async function onMachine<T>(
  programs: Programs,
  directory: string,
  company: 'shared' | 'alone',
  work: () => Promise<T>,
): Promise<T> {
  mkdirSync(directory, { recursive: true });
  const descriptor = openSync(join(directory, 'machine.lock'), 'a');
  try {
    const { child, finished } = programs.start(
      'flock',
      [join(directory, 'gate.lock'), 'flock', company === 'alone' ? '--exclusive' : '--shared', '3'],
      ['ignore', 'ignore', 'pipe', descriptor],
    );
    await finished.finally(onExit(() => child.kill()));
    return await work();
  } finally {
    closeSync(descriptor);
  }
}
