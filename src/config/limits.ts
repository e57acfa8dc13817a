import { DEFAULT_LIMITS, limitKey, type LimitName, type Limits } from '../system/limits.ts';
import { configurationError, type GitConfig } from './git-config.ts';

export { enforceLimit, limitKey, type LimitName, type Limits } from '../system/limits.ts';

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
  // Whoever allows a larger patch means the series to have room for it.
  for (const total of ['series-size', 'compressed-patches-size'] as const) {
    if (limits['patch-size'] > DEFAULT_LIMITS['patch-size'] && config.get(limitKey(total)) === undefined)
      limits[total] = 2 * limits['patch-size'];
  }
  return limits;
}
