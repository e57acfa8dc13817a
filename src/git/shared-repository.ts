// git's core.sharedRepository, which says who else may read and write what is made in the git directory.
import { DgitError } from '../system/error.ts';
import type { Programs } from '../system/programs.ts';
import type { Sharing } from '../system/sharing.ts';

const GROUP: Sharing = { permissions: 0o660, isExact: false };
const EVERYBODY: Sharing = { permissions: 0o664, isExact: false };

/** Undefined leaves it to the umask. */
export function parseSharing(value: string): Sharing | undefined {
  if (/^(?:umask|0*)$/.test(value) || /^(?:false|no|off)$/i.test(value)) return undefined;
  if (/^(?:all|world|everybody|0*2)$/.test(value)) return EVERYBODY;
  if (/^(?:group|0*1)$/.test(value) || /^(?:true|yes|on)$/i.test(value)) return GROUP;
  if (/^[0-7]+$/.test(value)) {
    const permissions = parseInt(value, 8) & 0o666;
    if ((permissions & 0o600) === 0o600) return { permissions, isExact: true };
  } else if (/^\d+$/.test(value)) {
    // git takes a number that is not octal for a boolean.
    return GROUP;
  }
  throw new DgitError(`core.sharedRepository is "${value}", which git does not accept`, {
    kind: 'configuration',
    hint: 'Set it to umask, group, all, or a mode such as 0660 that lets the owner read and write.',
  });
}

export function askSharedRepository(programs: Programs): string {
  const args = ['config', '--null', '--get-regexp', String.raw`^core\.sharedrepository$`];
  const last = programs
    .textSync('git', args, { allow: [1] })
    .split('\0')
    .at(-2);
  // A key with no value at all is true.
  return last === undefined ? 'umask' : (last.split('\n')[1] ?? 'true');
}
