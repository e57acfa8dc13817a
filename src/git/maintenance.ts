import { DgitError } from '../system/error.ts';
import type { Upkeep } from '../system/lock.ts';
import type { Programs } from '../system/programs.ts';
import type { Repository } from './repository.ts';

/** `git maintenance run` leaves these settings to its caller. */
export const MAINTENANCE_KEYS = ['maintenance.auto', 'maintenance.autoDetach', 'gc.autoDetach'];
const USAGE_ERROR = 129;
const FALSE = /^(?:false|no|off|0|)$/i;

function askSettings(programs: Programs): Promise<(string | undefined)[]> {
  const ask = (key: string): Promise<string> => programs.text('git', ['config', '--type=bool', key], { allow: [1] });
  return Promise.all(MAINTENANCE_KEYS.map(async (key) => (await ask(key)) || undefined));
}

/**
 * Lets git pack the repository if it has grown untidy, as git's own commands do at their end. git decides by its
 * settings, and does any real work in the background. The command has succeeded by now, so a failure is only shown.
 */
export async function runAutoMaintenance({ programs }: Repository, { settings }: Upkeep): Promise<void> {
  try {
    const [isOn = 'true', detaches, gcDetaches = 'true'] = settings ?? (await askSettings(programs));
    if (FALSE.test(isOn)) return;
    const args = ['maintenance', 'run', '--auto', '--quiet'];
    const detach = FALSE.test(detaches ?? gcDetaches) ? '--no-detach' : '--detach';
    const first = await programs.run('git', [...args, detach], { allow: [USAGE_ERROR] });
    // Before 2.47, git has no such option, and its gc goes into the background by itself.
    const { stderr } = first.status === USAGE_ERROR ? await programs.run('git', args) : first;
    if (stderr.trim()) programs.reporter.warn(stderr.trim());
  } catch (error) {
    if (!(error instanceof DgitError)) throw error;
    programs.reporter.warn(`cannot tidy the repository: ${error.message}`);
  }
}
