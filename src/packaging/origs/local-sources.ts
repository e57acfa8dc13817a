// Where a missing orig can be had without the network. These only look, so that `status` can ask them too.
import { resolve } from 'node:path';
import { firstUploadEntry } from '../../debian/changelog.ts';
import { changelogIdentity } from '../../debian/identity.ts';
import { isOrigOf, parseOrigName } from '../../debian/names.ts';
import { splitVersion, withoutRevision } from '../../debian/version.ts';
import { findOrigs, type Orig } from '../../dsc/origs.ts';
import { type PristineOrig, pristineOrigs } from '../../dsc/pristine-tar.ts';
import { writeCommit } from '../../git/commit.ts';
import { isAncestor } from '../../git/history.ts';
import type { CommitId } from '../../git/object.ts';
import { branchRef, listTips, resolveCommit, resolveRevision, resolveTree } from '../../git/refs.ts';
import type { Repository } from '../../git/repository.ts';
import { listDirectory } from '../../system/files.ts';
import type { GbpConf } from '../gbp-conf.ts';
import { configuredTagName, formatWithVersion } from '../gbp-tags.ts';
import type { PackageRevision } from '../revision.ts';
import { findUpstreamTags, newUpstreamTagName } from '../upstream-tag.ts';
import { origDirectories, type Workspace } from '../workspace.ts';
import { importedOrigs } from './expected.ts';
import { origSection } from './from-git.ts';

/** gbp.conf's `tarball-dir` and the origs in it; undefined if it is not set. */
export function inTarballDirectory(
  { location, programs: { env } }: Repository,
  conf: GbpConf,
  { entry }: PackageRevision,
): { directory: string; origs: Orig[] } | undefined {
  const setting = conf.setting(origSection(conf, 'tarball-dir'), 'tarball-dir');
  if (!setting?.value) return undefined;
  const expanded = formatWithVersion(setting, splitVersion(entry.version).upstream)
    .replace(/^~(?=\/|$)/, '$HOME')
    .replace(/\$(?:(\w+)|\{(\w+)\})/g, (whole, bare?: string, braced?: string) => env[bare ?? braced ?? ''] ?? whole);
  const directory = resolve(location.top, expanded);
  return { directory, origs: findOrigs(directory, entry.source, entry.version) };
}

export function inPristineTar(repository: Repository, { entry }: PackageRevision): Promise<PristineOrig[]> {
  return pristineOrigs(repository, entry.source, splitVersion(entry.version).upstream);
}

export function signaturePolicy(conf: GbpConf): 'auto' | 'on' | 'off' {
  return conf.tristate(origSection(conf, 'upstream-signatures'), 'upstream-signatures');
}

export interface UpstreamSource {
  readonly commit: CommitId;
  /** Such as `the tag upstream/1.0`. */
  readonly description: string;
  readonly tag?: string;
  /** Whether gbp.conf names a bare tree, for which the commit was made up. */
  readonly isStandIn?: boolean;
}

type Finding = UpstreamSource | { readonly obstacle: string };

async function upstreamTag(repository: Repository, conf: GbpConf, revision: PackageRevision): Promise<Finding> {
  const { entry, format, commit, changelog } = revision;
  const [tag, ...others] = await findUpstreamTags(repository, conf, entry.version);
  if (!tag) return { obstacle: `there is no tag ${newUpstreamTagName(conf, entry.version)} to make it from` };
  const rival = others.find((other) => other.commit !== tag.commit);
  if (rival) return { obstacle: `it is not made from a tag, as ${tag.name} and ${rival.name} differ` };

  const { upstream } = splitVersion(entry.version);
  const isGbps =
    tag.name.startsWith('upstream/') ||
    (['buildpackage', 'export-orig', 'import-orig'] as const).some(
      (command) => configuredTagName(conf, command, 'upstream-tag', upstream) === tag.name,
    );
  // A bare v1.0 is upstream's own tag. It says nothing of a package that may be native, or that came from a tarball.
  if (!isGbps && (format === '1.0' || (await importedOrigs(repository, commit.id, changelog)).length > 0))
    return { obstacle: `it is not made from the tag ${tag.name}, as gbp.conf's upstream-tag does not name that` };
  return { commit: tag.commit, description: `the tag ${tag.name}`, tag: tag.name };
}

/** The local branch, unless a remote's is ahead of it or is the only one. */
async function upstreamBranch(repository: Repository, name: string): Promise<Finding> {
  let commit: CommitId | undefined;
  const tips = await listTips(repository, [branchRef(name), `refs/remotes/*/${name}`]);
  for (const [ref, tip] of tips)
    if (ref.endsWith(`/${name}`) && (!commit || (await isAncestor(repository, commit, tip)))) commit = tip;
  return commit
    ? { commit, description: `the branch ${name}` }
    : { obstacle: `there is no branch ${name} to make it from` };
}

async function namedTree(
  repository: Repository,
  name: string,
  { changelog, entry }: PackageRevision,
): Promise<Finding> {
  const id = await resolveRevision(repository, name);
  const commit = id && (await resolveCommit(repository, id));
  if (commit) return { commit, description: name };
  const tree = id && (await resolveTree(repository, id));
  if (!tree) return { obstacle: `gbp.conf has "upstream-tree = ${name}", and there is no such tree to make it from` };
  const author = changelogIdentity(firstUploadEntry(changelog, withoutRevision(entry.version)) ?? entry);
  const standIn = writeCommit(repository.objects, {
    tree,
    parents: [],
    author,
    committer: author,
    message: `${name}\n`,
  });
  return { commit: standIn, description: name, isStandIn: true };
}

/** What the origs would be made from, by gbp.conf's `upstream-tree`, or why they cannot be made. */
export async function findUpstreamSource(
  workspace: Workspace,
  conf: GbpConf,
  revision: PackageRevision,
): Promise<Finding> {
  const { repository } = workspace;
  const { source, version } = revision.entry;
  const signature = origDirectories(workspace)
    .flatMap((directory) => listDirectory(directory))
    .find(
      (name) =>
        isOrigOf(name, source, splitVersion(version).upstream) &&
        parseOrigName(name)?.isSignature &&
        !parseOrigName(name)?.component,
    );
  if (signature) return { obstacle: `it is not made from git, as upstream's signature ${signature} would not fit it` };

  const tree = conf.get(origSection(conf, 'upstream-tree'), 'upstream-tree') || 'TAG';
  if (tree.toUpperCase() === 'TAG') return upstreamTag(repository, conf, revision);
  if (tree.toUpperCase() !== 'BRANCH') return namedTree(repository, tree, revision);
  return upstreamBranch(repository, conf.get(origSection(conf, 'upstream-branch'), 'upstream-branch') || 'upstream');
}
