import type { Programs } from './programs.ts';

export interface ResourceLimits {
  /** Of each file that is written. A write beyond it fails. */
  readonly fileBytes?: number;
  readonly memoryBytes?: number;
  /** SIGXCPU ends a process that has used them. */
  readonly cpuSeconds?: number;
}

/**
 * Has the kernel bound a program that has no such options of its own, and all that it starts. The shell does this, and
 * not prlimit, as it can go on where the user's own limit is lower, and can keep a large file from being a crash.
 */
export function withResourceLimits(programs: Programs, name: string, limits: ResourceLimits): Programs {
  programs.requireInstalled(name);
  const lower = (flag: string, amount: number | undefined, unit: number): string => {
    if (amount === undefined) return '';
    const value = Math.min(Math.ceil(amount / unit), 2 ** 40);
    return `[ "$(ulimit ${flag})" -le ${value} ] 2>/dev/null || ulimit -S ${flag} ${value}; `;
  };
  const settings =
    lower('-f', limits.fileBytes, 512) + lower('-d', limits.memoryBytes, 1024) + lower('-t', limits.cpuSeconds, 1);
  const script = `trap '' XFSZ; ulimit -c 0; ${settings}exec "$@"`;
  return programs.through(name, ['sh', '-c', script, 'sh']);
}
