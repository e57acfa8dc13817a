// gbp.conf's `debian-tag`, by which gbp finds a release. It is for the forge: the dgit server would refuse it.
import { dep14TagName } from '../../debian/dep14.ts';
import { isValidRefName } from '../../git/branch-state.ts';
import { shortId, type CommitId } from '../../git/object.ts';
import { readRef, type RefUpdate, resolveCommit, tagRef, updateRefs } from '../../git/refs.ts';
import { isMaintainersBranch } from '../../packaging/forge/own-conf.ts';
import { branchName, findForge } from '../../packaging/forge/remote.ts';
import { listLocalTags, noteUnpushedTags } from '../../packaging/forge/tags.ts';
import { GBP_CONF, type GbpConf, readGbpConf } from '../../packaging/gbp-conf.ts';
import { configuredTagName, debianTagName } from '../../packaging/gbp-tags.ts';
import { errorMessage, isFailure } from '../../system/error.ts';
import { command } from '../../system/shell.ts';
import type { PushRecord, RecordedTag } from '../../upload/journal.ts';
import { tagsOf } from '../../upload/publish.ts';
import { makeTag, type Tag } from '../../upload/tags.ts';
import { type Push, tagNames } from './context.ts';

const DEFAULT_MESSAGE = '%(pkg)s Debian release %(version)s';

/** Both `gbp tag` and `gbp buildpackage --git-tag` make the tag, each by its own section. */
function sectionFor(conf: GbpConf, key: string): 'tag' | 'buildpackage' {
  // No command but those two has a use for these keys, so `clone` gives what [DEFAULT] has.
  return conf.setting('tag', key) === conf.setting('clone', key) ? 'buildpackage' : 'tag';
}

/**
 * Whether an upload to another distro than Debian gets gbp's default `debian/VERSION` beside its DEP-14 tag. That
 * follows the last tagged release. A version such as 1.0-1ubuntu1 is a derivative's, and no release of the team's.
 */
async function wantsDefaultTag({ workspace, revision, release, head }: Push, conf: GbpConf): Promise<boolean> {
  const { nominal } = workspace.distro;
  if (release.version.includes(nominal)) return false;
  const tags = await listLocalTags(workspace.repository, head);
  for (const { version } of revision.changelog.newestFirst()) {
    if (version === release.version) continue;
    if (tags.has(debianTagName(conf, 'tag', version))) return true;
    if (tags.has(dep14TagName(nominal, version))) return false;
  }
  return (await revision.tree.entry(GBP_CONF)) !== undefined;
}

async function nameToMake(push: Push, conf: GbpConf): Promise<string | undefined> {
  const { version } = push.release;
  const section = sectionFor(conf, 'debian-tag');
  const name = debianTagName(conf, section, version);
  if (conf.get(section, 'debian-tag') === '' || Object.values(tagNames(push)).includes(name)) return undefined;
  const isConfigured = configuredTagName(conf, section, 'debian-tag', version) !== undefined;
  return isConfigured || (await wantsDefaultTag(push, conf)) ? name : undefined;
}

async function composeTag(push: Push, conf: GbpConf, commit: CommitId): Promise<Tag | undefined> {
  const { workspace, release, signer, request } = push;
  const { repository, reporter, distro } = workspace;
  const name = await nameToMake(push, conf);
  if (name === undefined || !(await isMaintainersBranch(repository, distro.config, conf, push))) return undefined;
  if (!isValidRefName(tagRef(name)) || name.startsWith('-')) {
    reporter.warn(`gbp.conf's debian-tag gives "${name}", which cannot be a tag's name, so that tag is not made`);
    return undefined;
  }
  const existing = await resolveCommit(repository, tagRef(name));
  if (existing) {
    // A tag from before the push is on HEAD, to which the push may add commits.
    if (existing !== commit && existing !== push.head)
      reporter.warn(
        `the debian-tag ${name} stays on ${shortId(existing)}, though this upload is of ${shortId(commit)}`,
      );
    return undefined;
  }

  const format = conf.get(sectionFor(conf, 'debian-tag-msg'), 'debian-tag-msg') || DEFAULT_MESSAGE;
  const message = format.replace(/%\((pkg|version)\)s|%%/g, (_, key) =>
    key === 'pkg' ? release.source : key === 'version' ? release.version : '%',
  );
  const isSigned = conf.boolean(sectionFor(conf, 'sign-tags'), 'sign-tags') && request.signing.use !== 'none';
  if (isSigned && !signer.signTag) {
    const resign = command`git tag -fsm ${message} ${name} ${commit}`;
    reporter.warn(`an rpush cannot sign the debian-tag ${name}. To sign it before it goes to the forge: ${resign}`);
  }
  return makeTag(
    { name, target: commit, tagger: release.identity, message: `${message}\n` },
    isSigned ? signer.signTag : undefined,
  );
}

/** The tag for the maintainer's `commit`, if one is wanted and its name is free. No ref moves. */
export async function planDebianTag(push: Push, commit: CommitId): Promise<Tag | undefined> {
  const { repository, reporter, distro } = push.workspace;
  const conf = await readGbpConf(repository, push.revision.tree);
  try {
    return await composeTag(push, conf, commit);
  } catch (error) {
    // The upload needs nothing from gbp.conf, so a bad value there does not stop it. A failure to sign does.
    if (!isFailure(error) || error.failedCommand) throw error;
    if (await isMaintainersBranch(repository, distro.config, conf, push))
      reporter.warn(`the debian-tag is not made: ${error.message}`);
    return undefined;
  }
}

/**
 * Makes the journal's `debian-tag`, and notes the push's tags as ones that the forge lacks. It can be repeated. The push
 * is public by now, so a failure must not hold up the upload.
 */
export async function keepTagsForForge({ workspace }: Push, record: PushRecord): Promise<void> {
  const { repository, reporter, distro } = workspace;
  const { debianTag, move } = record;
  const hasForge = findForge(distro.config, move.branch && branchName(move.branch), 'push') !== undefined;
  const note = (tags: readonly RecordedTag[]): RefUpdate[] => (hasForge ? noteUnpushedTags(tags) : []);
  const reason = `dgit ${record.command} ${record.version}`;
  try {
    await updateRefs(repository, note(tagsOf(record)), reason);
    if (!debianTag || (await readRef(repository, tagRef(debianTag.name)))) return;
    repository.objects.write('tag', Buffer.from(debianTag.base64, 'base64'));
    const made = { ref: tagRef(debianTag.name), from: undefined, to: debianTag.id };
    await updateRefs(repository, [made, ...note([debianTag])], reason);
    reporter.info(`made the debian-tag ${debianTag.name}`);
  } catch (error) {
    reporter.warn(`the release's tags for the forge are not complete: ${errorMessage(error)}`);
  }
}
