import { DgitError, errorCode, fullDiskCode } from '../system/error.ts';

/** These hints say more than that of whichever step met the error. */
const HINT_BY_ERRNO: Readonly<Record<string, string>> = {
  ENOSPC: 'Free some disk space and run the command again.',
  EDQUOT: 'Free some of your disk quota and run the command again.',
  EFBIG: 'Raise the limit on file size (ulimit -f) and run the command again.',
  EACCES: 'Check the owner and permissions of that path.',
  EPERM: 'Check the owner and permissions of that path.',
  EROFS: 'Work on a file system that can be written to.',
  EMFILE: 'Raise the limit on open files (ulimit -n) and run the command again.',
};

const PATH_ERRORS = ['ENOENT', 'ENOTDIR', 'EISDIR', 'EEXIST', 'ELOOP', 'ENAMETOOLONG'];

/** What to tell the user to do about an error. Undefined only where its message says that. */
export function nextStep(error: unknown): string | undefined {
  const known = error instanceof DgitError ? error : undefined;
  const code = fullDiskCode(error) ?? errorCode(known?.cause ?? error) ?? '';
  const hint = HINT_BY_ERRNO[code] ?? known?.hint;
  if (hint !== undefined) return hint;
  if (PATH_ERRORS.includes(code)) return 'Check that path, and the option or setting that leads to it.';
  if (known?.failedCommand)
    return 'Mend what that program reports, and run the command again. -D shows all that is run.';
  if (known) return undefined;
  if (/^E[A-Z0-9]+$/.test(code)) return 'The system refused that. Remove the cause, and run the command again.';
  return 'This is a bug in dgit-ts. Run the command again with -D, and report what it prints.';
}
