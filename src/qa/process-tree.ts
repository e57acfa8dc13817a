import { readFileSync } from 'node:fs';
import { listDirectory } from '../system/files.ts';

/** The parent of each process that has not yet ended. */
function liveProcesses(): Map<number, number> {
  const parents = new Map<number, number>();
  for (const name of listDirectory('/proc').filter((entry) => /^\d+$/.test(entry))) {
    try {
      const stat = readFileSync(`/proc/${name}/stat`, 'latin1');
      const [state, parent] = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
      if (state !== 'Z') parents.set(Number(name), Number(parent));
    } catch {
      // It ended meanwhile.
    }
  }
  return parents;
}

function send(pid: number, signal: NodeJS.Signals): void {
  try {
    process.kill(pid, signal);
  } catch {
    // It ended meanwhile.
  }
}

/**
 * Kills a process and its descendants, and waits a while for them to go. A process group would not do, since the
 * tools start sessions of their own. Each is stopped first, so that none can fork or be orphaned out of sight.
 */
export function killProcessTree(root: number): void {
  const tree = new Set<number>();
  for (let found = [root]; found.length > 0;) {
    for (const pid of found) {
      send(pid, 'SIGSTOP');
      tree.add(pid);
    }
    found = [...liveProcesses()].flatMap(([pid, parent]) => (tree.has(parent) && !tree.has(pid) ? [pid] : []));
  }
  for (const pid of tree) send(pid, 'SIGKILL');
  const pause = new Int32Array(new SharedArrayBuffer(4));
  for (let tries = 0; tries < 100 && [...liveProcesses().keys()].some((pid) => tree.has(pid)); tries++) {
    Atomics.wait(pause, 0, 0, 50);
  }
}
