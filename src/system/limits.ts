// Bounds on what a source package or a server may make us do, far above the largest in Debian. See docs/limits.md.
import { DgitError } from './error.ts';
import { command } from './shell.ts';

const [MEBI, GIBI] = [2 ** 20, 2 ** 30];

export const DEFAULT_LIMITS = {
  'reply-size': 16 * MEBI,
  'index-size': 512 * MEBI,
  'index-entries': 500_000,
  'download-size': 16 * GIBI,
  'unpacked-size': 32 * GIBI,
  entries: 4_000_000,
  'path-depth': 256,
  'control-size': 64 * MEBI,
  patches: 50_000,
  'series-size': 512 * MEBI,
  'patch-size': 256 * MEBI,
  'compressed-patches-size': 64 * MEBI,
  'description-size': 16 * MEBI,
  hunks: 250_000,
  'patch-seconds': 60,
};

export type LimitName = keyof typeof DEFAULT_LIMITS;
export type Limits = Readonly<Record<LimitName, number>>;

export function limitKey(name: LimitName): string {
  return `dgit-ts.limit.${name}`;
}

/** `amount` is how much `subject` is known to need. */
export function overLimit(limits: Limits, name: LimitName, subject: string, amount = 0): DgitError {
  const enough = Math.max(amount, limits[name] * 4);
  return new DgitError(`${subject} is over the limit ${limitKey(name)}, which is ${limits[name]}`, {
    hint: `If you trust where it comes from, raise the limit: ${command`dgit -c ${limitKey(name)}=${enough}`} ...`,
  });
}

/** Refuses `subject` if `amount` is over the limit. */
export function enforceLimit(limits: Limits, name: LimitName, amount: number, subject: string): void {
  if (amount > limits[name]) throw overLimit(limits, name, subject, amount);
}

/** For a limit that has no setting, as only a damaged file comes near it. `things` is a plural, such as `fields`. */
export function overFixedLimit(subject: string, most: number, things: string): DgitError {
  return new DgitError(`${subject} is over the limit of ${most} ${things}`, {
    hint: 'No real file comes near that. Get an intact copy, or shorten it.',
  });
}
