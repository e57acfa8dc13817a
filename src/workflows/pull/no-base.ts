// The errors of a pull that cannot have its base.
import type { ChangelogEntry } from '../../debian/changelog.ts';
import type { Version } from '../../debian/version.ts';
import { DgitError } from '../../system/error.ts';
import { command } from '../../system/shell.ts';
import type { BaseQuestion } from './choose-base.ts';

export const BASE_OPTION = '--base=VERSION|COMMIT|FILE.dsc';

/** The pull can go on only with `--base`. */
export class NoBaseError extends DgitError {
  /** The version that would do. */
  readonly wanted: Version | undefined;

  constructor(message: string, { hint, wanted }: { readonly hint: string; readonly wanted?: Version }) {
    super(message, { hint });
    this.wanted = wanted;
  }
}

export function unavailable(
  { workspace, head, unreadSuites }: BaseQuestion,
  { version }: ChangelogEntry,
  what: string,
  more: readonly string[] = [],
): DgitError {
  const hint = [
    `Name the base with ${BASE_OPTION}: your changes are all that came after it.`,
    ...more,
    `To get that version's .dsc: ${command`debsnap --force --destdir ${workspace.buildProductsDirectory} ${head.entry.source} ${version}`}`,
  ].join('\n');
  if (unreadSuites.size === 0) {
    const message = `${what} is ${version}, but no tag, import, archive or .dsc at hand has it`;
    return new NoBaseError(message, { hint, wanted: version });
  }
  const unread = [...unreadSuites.keys()].join(', ');
  return new DgitError(
    `${what} is ${version}, but no tag, import or .dsc at hand has it, and ${unread} cannot be read`,
    {
      hint: `Try again when the archive answers. Otherwise:\n${hint}`,
    },
  );
}

export function noCommonVersion({ head, incoming }: BaseQuestion): DgitError {
  return new NoBaseError(
    `the changelogs of HEAD (${head.entry.version}) and of ${incoming.revision.entry.version} have no version in common`,
    {
      hint: `Name the base with ${BASE_OPTION}: your changes are all that came after it.\nTo have git merge the two with no base: --allow-unrelated-histories`,
    },
  );
}
