import { DgitError } from '../system/error.ts';
import { command } from '../system/shell.ts';
import { configurationError, type GitConfig } from './git-config.ts';

/** Bounds on what a source package may make us do, far above the largest packages in Debian. */
const DEFAULT_LIMITS = {
  'unpacked-size': 32 * 2 ** 30,
  entries: 4_000_000,
  'path-depth': 256,
  'control-size': 64 * 2 ** 20,
  'patch-size': 256 * 2 ** 20,
};

export type LimitName = keyof typeof DEFAULT_LIMITS;
export type Limits = Readonly<Record<LimitName, number>>;

export function limitKey(name: LimitName): string {
  return `dgit-ts.limit.${name}`;
}

/** Values take git's suffixes `k`, `m` and `g`. */
export function readLimits(config: GitConfig): Limits {
  const limits = { ...DEFAULT_LIMITS };
  for (const name of Object.keys(limits) as LimitName[]) {
    const value = config.get(limitKey(name));
    if (value === undefined) continue;
    const [, digits, unit = ''] = /^(\d+)([kmg]?)$/.exec(value.toLowerCase()) ?? [];
    if (digits === undefined)
      throw configurationError(`${limitKey(name)} is "${value}"`, 'Set it to a number, such as 500000 or 80g.');
    limits[name] = Number(digits) * 1024 ** ['', 'k', 'm', 'g'].indexOf(unit);
  }
  return limits;
}

/** Refuses `subject` if `amount` is over the limit. */
export function enforceLimit(limits: Limits, name: LimitName, amount: number, subject: string): void {
  if (amount <= limits[name]) return;
  throw new DgitError(`${subject} is over the limit ${limitKey(name)}, which is ${limits[name]}`, {
    hint: `If you trust the package, raise the limit: ${command`dgit -c ${limitKey(name)}=${Math.max(amount, limits[name] * 4)}`} ...`,
  });
}
