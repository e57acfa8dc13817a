// Where the commits of a tree's submodules can be read. The work tree's own submodules are never changed.
import { existsSync, mkdtempSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { Importer } from '../../dsc/importer.ts';
import { commitId, shortId, type CommitId } from '../../git/object.ts';
import { NO_REPOSITORY } from '../../git/plain-git.ts';
import type { RunOptions } from '../../system/programs.ts';
import { DgitError, explain } from '../../system/error.ts';
import type { GitPlace } from './git-archive.ts';

export interface Submodule {
  /** From the top of the outermost tree. */
  readonly path: string;
  readonly place: GitPlace;
  readonly commit: CommitId;
}

interface Parent extends Submodule {
  /** What a relative URL starts from. */
  readonly url: string;
}

const HINT = 'Get it, and run the command again: git submodule update --init --recursive';

/** As git resolves `../other.git`: each `../` takes one name off the parent's URL. */
export function resolveSubmoduleUrl(parent: string, url: string): string {
  const [, step, rest = ''] = /^(\.\.?)\/(.*)$/.exec(url) ?? [];
  if (!step) return url;
  const base = parent.replace(/(?<!\/)\/+$/, '');
  const from = step === '.' ? base : base.replace(/(?<![^/:])[^/:]*$/, '');
  if (/^\.\.?\//.test(rest)) return resolveSubmoduleUrl(from, rest);
  return /[/:]$/.test(from) ? from + rest : `${from}/${rest}`;
}

/** The submodules of a commit, each followed by its own. One that is not at hand is cloned into `scratch`. */
export async function findSubmodules(
  { repository, reporter }: Importer,
  commit: CommitId,
  scratch: string,
): Promise<Submodule[]> {
  const { programs, location } = repository;
  const gitIn = (directory: string, args: readonly string[], options?: RunOptions): Promise<string> =>
    programs.text('git', args, { ...options, env: { ...NO_REPOSITORY, GIT_DIR: directory } });

  async function placeWith(directory: string, id: CommitId): Promise<GitPlace | undefined> {
    if (!existsSync(directory)) return undefined;
    const question = ['rev-parse', '--path-format=absolute', '--git-common-dir', '--verify', '-q', `${id}^{commit}`];
    const [common, found] = (await gitIn(directory, question, { allow: 'any' })).split('\n');
    return common && found ? { commonDirectory: common, objectDirectory: join(common, 'objects') } : undefined;
  }

  async function clone(path: string, url: string, id: CommitId): Promise<GitPlace | undefined> {
    reporter.info(`cloning the submodule ${path}`);
    const directory = mkdtempSync(join(scratch, 'submodule-'));
    // The URL comes with the package, so it gets only the transports that `git submodule` would give it.
    const env = { ...NO_REPOSITORY, GIT_PROTOCOL_FROM_USER: '0' };
    try {
      await programs.run('git', ['clone', '--quiet', '--bare', '--', url, directory], { env });
      const place = await placeWith(directory, id);
      if (place) return place;
      await programs.run('git', ['fetch', '--quiet', 'origin', id], { env: { ...env, GIT_DIR: directory } });
    } catch (error) {
      throw explain(error, `cannot get the commit ${shortId(id)} of the submodule ${path}`, HINT);
    }
    return placeWith(directory, id);
  }

  async function below(parent: Parent): Promise<Submodule[]> {
    const { commonDirectory } = parent.place;
    const listing = await gitIn(commonDirectory, ['ls-tree', '-rz', '--full-tree', parent.commit]);
    const links = Array.from(listing.matchAll(/(?:^|\0)160000 commit (\w+)\t([^\0]*)/g));
    if (links.length === 0) return [];
    const declared = await gitIn(commonDirectory, ['config', '-z', '--list', `--blob=${parent.commit}:.gitmodules`], {
      allow: 'any',
    });
    const settings = declared.split('\0').map((setting) => setting.split('\n'));
    const found: Submodule[] = [];
    for (const [, hex = '', inParent = ''] of links) {
      const [id, path] = [commitId(hex), join(parent.path, inParent)];
      const key = settings.find(([each, value]) => each?.endsWith('.path') && value === inParent)?.[0];
      const name = key?.slice('submodule.'.length, -'.path'.length) ?? inParent;
      const urlKey = `submodule.${name}.url`;
      const own = await gitIn(commonDirectory, ['config', '--get', urlKey], { allow: 'any' });
      const url = own || resolveSubmoduleUrl(parent.url, settings.find(([each]) => each === urlKey)?.[1] ?? '');
      const place =
        (await placeWith(join(location.top, path, '.git'), id)) ??
        (await placeWith(resolve(commonDirectory, 'modules', name), id)) ??
        (url ? await clone(path, url, id) : undefined);
      if (!place) throw new DgitError(`the submodule ${path} is not at hand, and has no URL`, { hint: HINT });
      found.push({ path, place, commit: id }, ...(await below({ path, place, commit: id, url })));
    }
    return found;
  }

  const remoteUrl = await repository.gitText(['ls-remote', '--get-url'], { allow: 'any' });
  return below({ path: '', place: location, commit, url: remoteUrl || location.top });
}
