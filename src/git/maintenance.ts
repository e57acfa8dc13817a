import { DgitError } from '../system/error.ts';
import type { Upkeep } from '../system/lock.ts';
import type { Repository } from './repository.ts';

/**
 * Lets git pack the repository if it has grown untidy, as git's own commands do at their end. git decides by its
 * settings, and does any real work in the background. The command has succeeded by now, so a failure is only shown.
 */
export async function runAutoMaintenance({ programs }: Repository, { isByDefault }: Upkeep): Promise<void> {
  try {
    // `git maintenance run` leaves this setting to its caller.
    const question = ['config', '--type=bool', '--default=true', 'maintenance.auto'];
    if (!isByDefault && (await programs.text('git', question)) !== 'true') return;
    const { stderr } = await programs.run('git', ['maintenance', 'run', '--auto', '--quiet']);
    if (stderr.trim()) programs.reporter.warn(stderr.trim());
  } catch (error) {
    if (!(error instanceof DgitError)) throw error;
    programs.reporter.warn(`cannot tidy the repository: ${error.message}`);
  }
}
