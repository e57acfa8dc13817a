/**
 * Decides the exit status. `absent` is a package or an orig that the archive lacks. Origs that it has may be
 * `incomplete` on the mirror, or `ambiguous`.
 */
export type ErrorKind = 'failure' | 'usage' | 'configuration' | 'absent' | 'incomplete' | 'ambiguous';

export interface ErrorDetails {
  readonly kind?: ErrorKind;
  /** The next step, as a command to type wherever there is one. */
  readonly hint?: string;
  readonly failedCommand?: readonly string[];
  readonly cause?: unknown;
}

/** Every failure that a user can cause or mend. The message says what happened, and to which file or commit. */
export class DgitError extends Error {
  override readonly name = 'DgitError';
  readonly kind: ErrorKind;
  readonly hint: string | undefined;
  readonly failedCommand: readonly string[] | undefined;

  constructor(message: string, details: ErrorDetails = {}) {
    super(message, { cause: details.cause });
    this.kind = details.kind ?? 'failure';
    this.hint = details.hint;
    this.failedCommand = details.failedCommand;
  }
}

/** Whether work that is optional may go on after it: it is no bug, and no mistake in the options or settings. */
export function isFailure(error: unknown): error is DgitError & { readonly kind: 'failure' } {
  return error instanceof DgitError && error.kind === 'failure';
}

/** The errno name of a failed system call, such as `ENOENT`. */
export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}

/** Whether an error, or one behind it, comes of a full disk or quota, in a system call of ours or in a program. */
export function fullDiskCode(error: unknown): 'ENOSPC' | 'EDQUOT' | undefined {
  if (!(error instanceof Error)) return undefined;
  const code = errorCode(error);
  if (code === 'ENOSPC' || /No space left on device|Out of diskspace/.test(error.message)) return 'ENOSPC';
  if (code === 'EDQUOT' || /Disk quota exceeded/.test(error.message)) return 'EDQUOT';
  return fullDiskCode(error.cause);
}

export function errorMessage(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/**
 * Puts what was being done in front of an error's message, keeping its kind and its own hint if it has one. A bug of
 * ours is given back as it is, so that its stack trace is printed.
 */
export function explain(error: unknown, context: string, hint?: string): Error {
  if ((error instanceof TypeError || error instanceof ReferenceError) && errorCode(error) === undefined) return error;
  const known = error instanceof DgitError ? error : undefined;
  return new DgitError(`${context}: ${errorMessage(error)}`, {
    kind: known?.kind,
    hint: known?.hint ?? hint,
    failedCommand: known?.failedCommand,
    cause: error,
  });
}

export function usageError({ command }: { readonly command: string }, message: string): DgitError {
  return new DgitError(message, { kind: 'usage', hint: `See: dgit ${command} --help` });
}
