// What a repository needs for work on source packages, as plans that can be shown or carried out.
import { join } from 'node:path';
import type { Distro } from '../config/distro.ts';
import type { Setting } from '../config/git-config.ts';
import { splitLines } from '../debian/text.ts';
import { EMPTY_BLOB, EMPTY_TREE, type CommitId } from '../git/object.ts';
import type { Repository } from '../git/repository.ts';
import { SERIES_PATH } from '../quilt/series.ts';
import { decodeBytes } from '../system/bytes.ts';
import { readFileIfExists, writeFileAtomically } from '../system/files.ts';
import type { Reporter } from '../system/reporter.ts';
import { shellQuote } from '../system/shell.ts';

export const SETUP_STEPS = ['mergechangelogs', 'mergeseries', 'useremail', 'gitattributes'] as const;
export type SetupStep = (typeof SETUP_STEPS)[number];

export interface TreeSetup {
  readonly settings: readonly Setting[];
  /** The new content of `info/attributes`, if it is to change. */
  readonly attributes?: string;
}

const MERGE_DRIVER = 'dpkg-mergechangelogs';
const SERIES_DRIVER = 'dgit-series';
const MACRO =
  '[attr]dgit-defuse-attrs\t-text -eol -crlf -ident -filter -working-tree-encoding -export-ignore -export-subst\n';
const MACRO_LINE = /^\[attr\]dgit-defuse-attrs\s/;
const MACRO_COMMENT = '# ^ see GITATTRIBUTES in dgit(7) and dgit setup-new-tree in dgit(1)\n';

function attributesPath({ location }: Repository): string {
  return join(location.commonDirectory, 'info/attributes');
}

function readAttributes(repository: Repository): string[] {
  const lines = splitLines(decodeBytes(readFileIfExists(attributesPath(repository)) ?? Buffer.alloc(0)));
  return lines.map((line) => (line.endsWith('\n') ? line : `${line}\n`));
}

/** As dgit does, this judges a macro by the last attribute that was added to it: the user may have changed the rest. */
function hasMacroWith(lines: readonly string[], attribute: string): boolean {
  return lines.some((line) => MACRO_LINE.test(line) && line.split(/\s/).includes(attribute));
}

function withMacro(lines: string[]): string[] {
  if (hasMacroWith(lines, '-export-subst')) return lines;
  if (lines.some((line) => MACRO_LINE.test(line))) return lines.map((line) => (MACRO_LINE.test(line) ? MACRO : line));
  return ['*\tdgit-defuse-attrs\n', MACRO, MACRO_COMMENT, ...lines];
}

function withMergeDriver(lines: string[], path: string, driver: string): string[] {
  return [...lines.filter((line) => line.split(/\s/, 1)[0] !== path), `${path} merge=${driver}\n`];
}

/** `dgit` on the path may be Debian's, so this names the running program. If that has gone, git merges as usual. */
function seriesDriverCommand({ programs }: Repository): string {
  const program = shellQuote([programs.ownPath ?? 'dgit-ts']).replaceAll('%', '%%');
  return `if command -v ${program} >/dev/null; then ${program} merge-series %O %A %B; else git merge-file %A %O %B; fi`;
}

/** The steps that the distro's `setup-*` settings have not turned off. */
export function automaticSetupSteps(distro: Distro): SetupStep[] {
  return SETUP_STEPS.filter((step) => distro.boolean(`setup-${step}`, true));
}

export function planTreeSetup(repository: Repository, distro: Distro, steps: readonly SetupStep[]): TreeSetup {
  const settings: Setting[] = [];
  const before = readAttributes(repository);
  let lines = before;
  if (steps.includes('mergechangelogs')) {
    settings.push([`merge.${MERGE_DRIVER}.name`, 'debian/changelog merge driver']);
    settings.push([`merge.${MERGE_DRIVER}.driver`, `${MERGE_DRIVER} -m %O %A %B %A`]);
    lines = withMergeDriver(lines, 'debian/changelog', MERGE_DRIVER);
  }
  if (steps.includes('mergeseries')) {
    settings.push([`merge.${SERIES_DRIVER}.driver`, seriesDriverCommand(repository)]);
    lines = withMergeDriver(lines, SERIES_PATH, SERIES_DRIVER);
  }
  if (steps.includes('useremail')) {
    const { DEBEMAIL, DEBFULLNAME } = repository.programs.env;
    const [email, name] = [distro.get('user-email') ?? DEBEMAIL, distro.get('user-name') ?? DEBFULLNAME];
    if (email) settings.push(['user.email', email]);
    if (name) settings.push(['user.name', name]);
  }
  if (steps.includes('gitattributes')) lines = withMacro(lines);
  return { settings, attributes: lines.join('') === before.join('') ? undefined : lines.join('') };
}

/** A key that comes several times gets all of those values. */
export async function applyTreeSetup(repository: Repository, { settings, attributes }: TreeSetup): Promise<void> {
  const written = new Set<string>();
  for (const [key, value] of settings) {
    await repository.git(['config', '--local', written.has(key) ? '--add' : '--replace-all', '--', key, value]);
    written.add(key);
  }
  if (attributes !== undefined) writeFileAtomically(attributesPath(repository), attributes, { durable: false });
}

/** Whether a `.gitattributes` in the commit could make checked-out files differ from the source package's. */
async function hasLiveAttributes(repository: Repository, commit: CommitId): Promise<boolean> {
  // dgit 12's macro will do, as the attributes that it lacks change only what `git archive` writes.
  const lines = readAttributes(repository);
  if (hasMacroWith(lines, '-export-subst') || hasMacroWith(lines, '-working-tree-encoding')) return false;
  const listing = await repository.gitText(
    ['diff-tree', '-r', '-z', EMPTY_TREE, commit, '--', ':(glob)**/.gitattributes'],
    { env: { GIT_LITERAL_PATHSPECS: undefined } },
  );
  return Array.from(listing.matchAll(/ (\w{40}) A\0/g)).some(([, id]) => id !== EMPTY_BLOB);
}

export async function warnOfLiveAttributes(
  repository: Repository,
  reporter: Reporter,
  source: string,
  commit: CommitId,
): Promise<void> {
  if (!(await hasLiveAttributes(repository, commit))) return;
  reporter.warn(
    `${source} has a .gitattributes file, which can make checked-out files differ from the source package.\n` +
      'To prevent that: dgit setup-gitattributes',
  );
}
