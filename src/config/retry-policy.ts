import { configurationError, type GitConfig } from './git-config.ts';

/** How long to keep at a download. */
export interface RetryPolicy {
  /** Without a byte arriving. */
  readonly timeoutSeconds: number;
  readonly retries: number;
}

function wholeNumber(config: GitConfig, key: string, least: number, fallback: number): number {
  const value = config.get(key);
  if (value === undefined) return fallback;
  if (/^\d{1,6}$/.test(value) && Number(value) >= least) return Number(value);
  throw configurationError(`${key} is "${value}"`, `Set it to a whole number, ${least} or more.`);
}

export function readRetryPolicy(config: GitConfig): RetryPolicy {
  return {
    timeoutSeconds: wholeNumber(config, 'dgit-ts.download-timeout', 1, 30),
    retries: wholeNumber(config, 'dgit-ts.download-retries', 0, 3),
  };
}

/** For a question whose answer we can do without. */
export function withoutRetries({ timeoutSeconds }: RetryPolicy): RetryPolicy {
  return { timeoutSeconds: Math.min(timeoutSeconds, 5), retries: 0 };
}
