// The errors of a pull that cannot have its base.
import type { ChangelogEntry } from '../../debian/changelog.ts';
import { DgitError } from '../../system/error.ts';
import { command } from '../../system/shell.ts';
import type { BaseQuestion } from './choose-base.ts';

export const BASE_OPTION = '--base=VERSION|COMMIT|FILE.dsc';

/** The pull can go on only with `--base`. */
export class NoBaseError extends DgitError {}

export function unavailable(
  { workspace, head }: BaseQuestion,
  { version }: ChangelogEntry,
  what: string,
  more: readonly string[] = [],
): DgitError {
  return new NoBaseError(`${what} is ${version}, but no tag, import, archive or .dsc at hand has it`, {
    hint: [
      `Name the base with ${BASE_OPTION}: your changes are all that came after it.`,
      ...more,
      `To get that version's .dsc: ${command`debsnap --force --destdir ${workspace.buildProductsDirectory} ${head.entry.source} ${version}`}`,
    ].join('\n'),
  });
}

export function noCommonVersion({ head, incoming }: BaseQuestion): DgitError {
  return new NoBaseError(
    `the changelogs of HEAD (${head.entry.version}) and of ${incoming.revision.entry.version} have no version in common`,
    {
      hint: `Name the base with ${BASE_OPTION}: your changes are all that came after it.\nTo have git merge the two with no base: --allow-unrelated-histories`,
    },
  );
}
