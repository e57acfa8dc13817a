// Upstream's own history, where the repository has it: which commit a version is, and which version a tag is.
// upstream-tag.ts is about the tags that stand for origs, which are often imports of tarballs.
import { asUpstreamVersion, type UpstreamVersion } from '../debian/version.ts';
import { parseReleaseTag, parseTagVersion } from '../dsc/upstream-release.ts';
import { readCommit } from '../git/commit.ts';
import { shortId, type CommitId } from '../git/object.ts';
import { resolveCommit } from '../git/refs.ts';
import type { Repository } from '../git/repository.ts';
import type { Tree } from '../git/tree.ts';
import { readText } from '../quilt/package-tree.ts';
import { once } from '../system/promises.ts';
import { command } from '../system/shell.ts';
import type { GbpConf } from './gbp-conf.ts';
import { configuredTagName } from './gbp-tags.ts';

export interface UpstreamCommit {
  /** A tag without `refs/tags/`, or else the commit as it was typed or in short. */
  readonly name: string;
  readonly commit: CommitId;
}

/** As in `1.2+git20261225.abcdef1`, perhaps with a number before the commit. */
const SNAPSHOT = /^(.*[~+]git)(\d{8})(?:\.\d+)?\.([0-9a-f]+)/;

export function parseSnapshot(version: string): { stem: string; date: string; commit: string } | undefined {
  const [, stem, date = '', commit = ''] = SNAPSHOT.exec(version) ?? [];
  return stem === undefined ? undefined : { stem, date, commit };
}

/** The version as upstream knows it, by gbp's rule. */
export function withoutDebianAdditions(version: UpstreamVersion): UpstreamVersion {
  return asUpstreamVersion(version.replace(/^.*really[-.+~]?/, '').replace(/[+~](?:dfsg|ds|repack|py).*/, ''));
}

/** The version in a tag that has one of gbp.conf's formats. */
function configuredVersion(conf: GbpConf, tag: string, keys: readonly ('upstream-vcs-tag' | 'upstream-tag')[]) {
  // No substitution in a format changes this.
  const marker = asUpstreamVersion('\0');
  for (const key of keys) {
    for (const section of ['import-orig', 'buildpackage'] as const) {
      const [before = '', after] = configuredTagName(conf, section, key, marker)?.split(marker) ?? [];
      if (after === undefined || !tag.startsWith(before) || !tag.endsWith(after)) continue;
      const version = unmangled(tag.slice(before.length, tag.length - after.length));
      if (version) return version;
    }
  }
  return undefined;
}

/** In a dotted version, DEP-14's underscore stands for a tilde. */
function unmangled(text: string): UpstreamVersion | undefined {
  return parseTagVersion(text.includes('.') ? text.replaceAll('_', '~').replaceAll('.#', '.') : text);
}

/** Whether a commit was made from a tarball, by gbp or by dgit, and so is none of upstream's. */
export function isImportMessage(conf: GbpConf, message: string): boolean {
  const own = conf.get('import-orig', 'import-msg')?.split('%(', 1)[0];
  const usual = /^(?:New upstream version|Import(?:ed)? upstream version) |^\[dgit /im;
  return usual.test(message) || (!!own && message.startsWith(own));
}

export class UpstreamGit {
  readonly #repository: Repository;
  readonly #conf: GbpConf;
  readonly #source: string;
  readonly #tags = once(async () =>
    (await this.#repository.gitText(['for-each-ref', '--format=%(refname:strip=2)', 'refs/tags'])).split('\n'),
  );

  constructor(repository: Repository, conf: GbpConf, source: string) {
    this.#repository = repository;
    this.#conf = conf;
    this.#source = source;
  }

  /** The version that a tag is meant to have, whatever comes before it in the name. */
  versionInTag(tag: string): UpstreamVersion | undefined {
    const configured = configuredVersion(this.#conf, tag, ['upstream-vcs-tag', 'upstream-tag']);
    return configured ?? (tag.startsWith('upstream/') ? unmangled(tag.slice(9)) : parseReleaseTag(tag).upstreamVersion);
  }

  /** Like `versionInTag`, but not for the packaging's tags, nor for those of other projects in the same repository. */
  releaseOf(tag: string): UpstreamVersion | undefined {
    const words = parseReleaseTag(tag).source?.split(/[-/]/) ?? [];
    // As in python-frob, libfrob-perl and frob2.
    const ownWords = this.#source.split('-').flatMap((part) => [part, part.replace(/^lib|[.\d]+$/g, '')]);
    const isOurs = (word: string): boolean =>
      /^(?:v|ver|version|rel|releases?|upstream)$/.test(word) || (word !== 'debian' && ownWords.includes(word));
    const isRelease = configuredVersion(this.#conf, tag, ['upstream-vcs-tag', 'upstream-tag']) || words.every(isOurs);
    return isRelease ? this.versionInTag(tag) : undefined;
  }

  /** What `upstream-vcs-tag` asks to be linked: a tag, or a snapshot's commit. Undefined if the key is not set. */
  configuredName(version: UpstreamVersion): string | undefined {
    const tag = configuredTagName(this.#conf, 'import-orig', 'upstream-vcs-tag', withoutDebianAdditions(version));
    return tag && (parseSnapshot(withoutDebianAdditions(version))?.commit ?? tag);
  }

  /** The commit that `configuredName` or a snapshot's version names. */
  async findNamed(version: UpstreamVersion): Promise<UpstreamCommit | undefined> {
    const snapshot = parseSnapshot(withoutDebianAdditions(version))?.commit;
    const name = snapshot ?? this.configuredName(version);
    const commit = name && (await resolveCommit(this.#repository, snapshot ?? `refs/tags/${name}`));
    return commit ? { name, commit } : undefined;
  }

  /** Upstream's commit for a version: the one that is named, else a tag in common use, else the one that an import links. */
  async find(version: UpstreamVersion): Promise<UpstreamCommit | undefined> {
    const named = await this.findNamed(version);
    if (named) return named;
    const wanted = [withoutDebianAdditions(version), version];
    const tags = (await this.#tags()).filter((tag) => wanted.some((each) => each === this.releaseOf(tag)));
    let linked: CommitId | undefined;
    for (const name of tags.sort((a, b) => a.length - b.length)) {
      const commit = await resolveCommit(this.#repository, `refs/tags/${name}`);
      if (!commit) continue;
      const stored = await readCommit(this.#repository.objects, commit);
      if (isImportMessage(this.#conf, stored.message))
        linked ??= stored.message.includes('[dgit ') ? undefined : stored.parents[1];
      // Such a tag may be on a tarball that was committed by hand, and comparing the orig with that would show nothing.
      else if (!name.startsWith('upstream/')) return { name, commit };
    }
    return linked && { name: shortId(linked), commit: linked };
  }
}

/** How to get upstream's tags, as a command where the package or the repository says where they are. */
export async function fetchTagsHint(repository: Repository, packaging: Tree): Promise<string> {
  const remotes = (await repository.gitText(['remote'])).split('\n');
  const metadata = await readText(packaging, 'debian/upstream/metadata');
  const place =
    ['upstreamvcs', 'upstream'].find((name) => remotes.includes(name)) ??
    /^Repository: *["']?((?:https?|git):\/\/[^\s"']+)/m.exec(metadata)?.[1];
  return `Fetch upstream's tags: ${place === undefined ? 'git fetch --tags URL' : command`git fetch --tags ${place}`}`;
}
