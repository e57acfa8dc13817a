// dgit 14 changed the committer of every commit that an import or a fetch makes, and so all of their ids. Dates,
// messages and trees stayed as they were.
import { configurationError } from '../config/git-config.ts';
import { IMPORT_PATTERN } from '../debian/dgit-marks.ts';
import { readCommit } from '../git/commit.ts';
import { commitId, type CommitId } from '../git/object.ts';
import type { Repository } from '../git/repository.ts';

/** Whose commit ids an import has: those of dgit 12 and 13, or those of 14 and later. */
export type ImportStyle = '12' | '14';

export const IMPORT_STYLE_KEY = 'dgit-ts.import-style';

const IMPORTER = 'dgit client-side .dsc importer <dgit@packages.debian.invalid>';
const MOST_COMMITS_SEARCHED = 5000;

export function parseImportStyle(value: string | undefined): ImportStyle | undefined {
  if (value === undefined || value === '12' || value === '14') return value;
  throw configurationError(
    `${IMPORT_STYLE_KEY} is "${value}"`,
    'Set it to 12 for the commit ids of dgit 12 and 13, or to 14 for those of dgit 14 and later.',
  );
}

/** The `SECONDS ±HHMM` that ends an author or a committer. */
export function dateOf(identity: string): string {
  return identity.slice(identity.lastIndexOf('>') + 2);
}

/** The committer in `style`, for a commit that dgit 12 credits to the changelog's `identity`. */
export function importCommitter(style: ImportStyle, identity: string): string {
  return style === '14' ? `${IMPORTER} ${dateOf(identity)}` : identity;
}

export function styleOfCommitter(committer: string): ImportStyle {
  return committer.startsWith(`${IMPORTER} `) ? '14' : '12';
}

async function configuredStyle(repository: Repository): Promise<ImportStyle | undefined> {
  const { importStyle } = repository.location;
  if (importStyle !== undefined) return importStyle === false ? undefined : parseImportStyle(importStyle);
  const { status, stdout } = await repository.programs.run('git', ['config', '--get', IMPORT_STYLE_KEY], {
    allow: [1],
  });
  return parseImportStyle(status === 0 ? stdout.toString().replace(/\n$/, '') : undefined);
}

/** Most large histories have no import at all, so only their newest commits are searched. */
async function newestImport(
  repository: Repository,
  starts: readonly string[],
): Promise<{ found?: CommitId; isWhole: boolean }> {
  const list = (...filters: string[]): Promise<string> =>
    repository.gitText(['rev-list', ...filters, '--ignore-missing', ...starts, '--']);
  const newest = await list(`-n${MOST_COMMITS_SEARCHED + 1}`, '--timestamp');
  const [oldest] = newest.split('\n')[MOST_COMMITS_SEARCHED]?.split(' ') ?? [];
  const limit = oldest ? [`--max-age=${oldest}`] : [];
  const found = newest && (await list('-n1', '-E', `--grep=${IMPORT_PATTERN}`, ...limit));
  return { found: found ? commitId(found) : undefined, isWhole: !oldest };
}

/** The setting; else the style of the newest import that HEAD, a branch or one of `unreferenced` leads to; else 12. */
export async function chooseImportStyle(
  repository: Repository,
  unreferenced: readonly CommitId[] = [],
): Promise<ImportStyle> {
  const configured = await configuredStyle(repository);
  if (configured) return configured;
  // Of two imports with one date, that found from the earlier starting point wins. Upstream's commits can crowd both
  // out of the first search.
  const first = await newestImport(repository, [...unreferenced, 'HEAD', '--branches', '--remotes=dgit']);
  const { found: newest } =
    first.found || first.isWhole ? first : await newestImport(repository, [...unreferenced, '--remotes=dgit']);
  return newest ? styleOfCommitter((await readCommit(repository.objects, newest)).committer) : '12';
}
