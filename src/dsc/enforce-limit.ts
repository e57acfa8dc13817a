import { limitKey, type LimitName, type Limits } from '../config/limits.ts';
import { DgitError } from '../system/error.ts';
import { command } from '../system/shell.ts';

/** Refuses `subject` if `amount` is over the limit. */
export function enforceLimit(limits: Limits, name: LimitName, amount: number, subject: string): void {
  if (amount <= limits[name]) return;
  throw new DgitError(`${subject} is over the limit ${limitKey(name)}, which is ${limits[name]}`, {
    hint: `If you trust the package, raise the limit: ${command`dgit -c ${limitKey(name)}=${Math.max(amount, limits[name] * 4)}`} ...`,
  });
}
