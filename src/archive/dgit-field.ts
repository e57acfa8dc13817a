import { Distro, refuseUnsupported } from '../config/distro.ts';
import { type GitConfig, parseBoolean } from '../config/git-config.ts';
import { archiveTagName, dep14TagName } from '../debian/dep14.ts';
import type { Dsc } from '../debian/dsc.ts';
import { isDistroName } from '../debian/names.ts';
import { splitWords } from '../debian/text.ts';
import { readCommitTree } from '../git/commit.ts';
import { hasHistory } from '../git/history.ts';
import { commitId, isCommitId, type CommitId } from '../git/object.ts';
import type { Repository } from '../git/repository.ts';
import { DgitError, errorMessage } from '../system/error.ts';
import type { Reporter } from '../system/reporter.ts';
import { type GitServer, gitUrl, hasGitServer } from './git-server.ts';
import { fetchRefs, REWRITE_MAP, type ServerRefs } from './server-refs.ts';

/** Where a .dsc says that it came from. */
export interface DgitField {
  readonly commit: CommitId;
  readonly distro: string;
  /** Tags that should lead to the commit, without `refs/tags/`. */
  readonly tags: readonly string[];
  readonly url: string | undefined;
}

const IMPORT_INSTEAD = 'To import the source package without its git history, add --force-import-dsc-with-dgit-field.';

/** Undefined for an upload that was made without dgit. */
export function parseDgitField(dsc: Dsc, config: GitConfig): DgitField | undefined {
  const value = dsc.fields.get('Dgit') ?? dsc.fields.get('Vcs-Dgit-Master');
  if (value === undefined) return undefined;
  const [commit = '', distro, tag = '', url] = splitWords(value);
  if (isCommitId(commit) && distro === undefined) {
    const old = config.get('dgit.default.old-dsc-distro') ?? 'debian';
    return { commit, distro: old, tags: [archiveTagName(old, dsc.version), dep14TagName(old, dsc.version)], url };
  }
  if (isCommitId(commit) && distro && isDistroName(distro) && /^[-+.#%/\w]+$/.test(tag) && url !== undefined) {
    return { commit, distro, tags: [tag], url };
  }
  throw new DgitError(`${dsc.origin} has a Dgit field that cannot be read: ${value}`, { hint: IMPORT_INSTEAD });
}

export interface Chase {
  readonly repository: Repository;
  readonly reporter: Reporter;
  readonly config: GitConfig;
  /** False for `--no-chase-dsc-distro`: contact no server. */
  readonly chase: boolean;
  /** What has just been fetched from the server of the distro that we are working with. */
  readonly fetched?: { readonly server: GitServer; readonly refs: ServerRefs };
}

/** The field's own URL comes from a stranger, so it is the last choice, and only with a protocol that is allowed. */
function urlToChase(distro: Distro, source: string, { url }: DgitField): string {
  refuseUnsupported(distro.forReading());
  if (hasGitServer(distro)) return gitUrl(distro, source);
  if (url === undefined) throw new DgitError(`no git-url is set for the distro ${distro.base}`);
  const protocol = url.startsWith('/') ? 'file' : (/^([-+0-9a-zA-Z]+):/.exec(url)?.[1] ?? 'bad-syntax');
  const key = `dgit.dsc-url-proto-ok.${protocol}`;
  const allowed = distro.config.get(key) ?? distro.config.get('dgit.default.dsc-url-proto-ok') ?? 'false';
  if (parseBoolean(key, allowed)) return url;
  throw new DgitError(`no git-url is set for the distro ${distro.base}, and ${key} does not allow its URL, ${url}`);
}

async function rewritten({ objects }: Repository, map: CommitId, commit: CommitId): Promise<CommitId> {
  const lines = await (await readCommitTree(objects, map)).readFile('map');
  const replacement = new RegExp(`^${commit}[ \\t](\\w+)$`, 'm').exec(lines?.toString() ?? '')?.[1] ?? '';
  return isCommitId(replacement) ? replacement : commit;
}

async function chaseCommit(context: Chase, dsc: Dsc, field: DgitField): Promise<CommitId | undefined> {
  const { repository, reporter, config, chase, fetched } = context;
  const distro = new Distro(config, {
    suite: fetched?.server.distro.choice.suite ?? 'DGIT-IMPORT-DSC',
    name: field.distro,
  });
  const ours = fetched?.server.distro.base === distro.base ? fetched : undefined;
  const fetch = async (refs: readonly string[]): Promise<ServerRefs | undefined> =>
    chase ? fetchRefs(repository, urlToChase(ours?.server.distro ?? distro, dsc.source, field), refs) : undefined;

  let { commit } = field;
  if (distro.boolean('rewrite-map-enable', true)) {
    const map = (ours?.refs ?? (await fetch([REWRITE_MAP])))?.get(REWRITE_MAP);
    if (map) commit = await rewritten(repository, commitId(map), commit);
    if (commit !== field.commit) reporter.info(`the server's rewrite map replaces ${field.commit} with ${commit}`);
  }
  if (!(await hasHistory(repository, [commit], fetched?.refs.values()))) {
    const tags = await fetch(field.tags.map((tag) => `refs/tags/${tag}`));
    if (!(await hasHistory(repository, [commit], tags?.values()))) return undefined;
  }
  await repository.objects.read(commit, 'commit');
  return commit;
}

function unobtainable(dsc: Dsc, field: DgitField, reason: string, cause?: unknown): DgitError {
  const named = `the .dsc of ${dsc.source} ${dsc.version} names the git commit ${field.commit} of the distro ${field.distro}`;
  return new DgitError(`${named}, which cannot be fetched: ${reason}`, { hint: IMPORT_INSTEAD, cause });
}

/** As `resolveDgitField`, but undefined where the commit is simply not to be had. */
export async function findDgitCommit(context: Chase, dsc: Dsc, field: DgitField): Promise<CommitId | undefined> {
  try {
    return await chaseCommit(context, dsc, field);
  } catch (error) {
    if (!(error instanceof DgitError) || error.kind === 'configuration') throw error;
    throw unobtainable(dsc, field, errorMessage(error), error);
  }
}

/** The commit that the field names, after the distro's rewrite map, fetched if need be. No ref changes. */
export async function resolveDgitField(context: Chase, dsc: Dsc, field: DgitField): Promise<CommitId> {
  const commit = await findDgitCommit(context, dsc, field);
  if (commit) return commit;
  const reason = context.chase ? `the tag ${field.tags[0]} does not lead to it` : '--no-chase-dsc-distro forbids that';
  throw unobtainable(dsc, field, reason);
}
