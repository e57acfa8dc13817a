// What the archive and its git server have against an upload by tag.
import type { Archive, FetchPlan } from '../../archive/fetch.ts';
import { findAvailableDsc } from '../../archive/published-dsc.ts';
import { UNRELEASED } from '../../debian/changelog.ts';
import { parseControlFile } from '../../debian/deb822.ts';
import { archiveTagName } from '../../debian/dep14.ts';
import type { Dsc } from '../../debian/dsc.ts';
import { compareVersions, type Version } from '../../debian/version.ts';
import { tagRef } from '../../git/refs.ts';
import { openArchive } from '../../packaging/archive-access.ts';
import { selectDistro } from '../../packaging/host.ts';
import { findProof } from '../../packaging/proof/proof.ts';
import { readRevision } from '../../packaging/revision.ts';
import { readText } from '../../quilt/package-tree.ts';
import { DgitError, isFailure } from '../../system/error.ts';
import { abbreviateList, quietReporter } from '../../system/reporter.ts';
import { command } from '../../system/shell.ts';
import { findProblems } from '../../upload/failures.ts';
import { sourceOnlyPolicy } from '../../upload/policy.ts';
import { versionToTrust } from '../push/archive-checks.ts';
import { rewritesHistory } from '../push/context.ts';
import { NEW_VERSION, type TagUpload } from './context.ts';

function refusal(message: string, hint: string): DgitError[] {
  return [new DgitError(message, { hint })];
}

function versionProblems(upload: TagUpload, { listedVersion: listed, tip, serverRefs }: FetchPlan): DgitError[] {
  const { release, tagName, workspace } = upload;
  if (listed && compareVersions(release.version, listed) <= 0)
    return refusal(
      `you are pushing ${release.version}, but the archive already has ${listed} in ${release.suite}`,
      NEW_VERSION,
    );
  const taken = [archiveTagName(workspace.distro.nominal, release.version), tagName].find((name) =>
    serverRefs.has(tagRef(name)),
  );
  if (taken) return refusal(`the git server already has the tag ${taken}`, NEW_VERSION);
  if (!listed || (tip && compareVersions(listed, tip.version) <= 0)) return [];
  return refusal(
    `the archive lists ${listed}, but the mirror does not have it yet, so this upload could undo its changes`,
    'Try again when the mirror has caught up.',
  );
}

/** The service trusts the changelog: it supersedes the suite's version if that has a finished entry there. */
async function changelogProblems(upload: TagUpload, fetched: FetchPlan): Promise<DgitError[]> {
  const { workspace, release, revision, request } = upload;
  const { tip, listedVersion, canonicalSuite } = fetched;
  if (!tip || rewritesHistory(request)) return [];
  const trusted =
    (await versionToTrust({ workspace, release, request: { overwrite: { version: undefined } } }, fetched)) ??
    tip.version;
  const entryFor = (version: Version) => revision.changelog.entries.find((entry) => entry.version === version);
  // While the git server is ahead of the archive, the service does not see an upload that was made without dgit.
  const needed = new Set([trusted, ...(trusted === tip.version && listedVersion ? [listedVersion] : [])]);
  return [...needed].flatMap((version) => {
    const entry = entryFor(version);
    if (entry?.maintainer !== undefined && !entry.distribution.includes(UNRELEASED)) return [];
    const state = entry ? 'has only an unfinished (UNRELEASED) entry for' : 'does not mention';
    return refusal(
      `debian/changelog ${state} ${version}, the version in ${canonicalSuite}, whose changes would be lost`,
      `Take them in, with that entry: ${command`dgit pull ${canonicalSuite}`}\nTo discard them: ${command`dgit push-source --overwrite=${tip.version}`}`,
    );
  });
}

/** The changelog can have the archive's version while the branch lacks a part of that upload. The service would undo it. */
async function lossProblems(upload: TagUpload, { tip, serverRefs, canonicalSuite }: FetchPlan): Promise<DgitError[]> {
  const { workspace, revision, release, request } = upload;
  const own = tip && revision.changelog.entries.find(({ version }) => version === tip.version);
  if (!own || own.version === release.version || request.trustsChangelog || rewritesHistory(request)) return [];
  const quiet = {
    ...workspace,
    host: { ...workspace.host, downloads: 'temporary' },
    reporter: quietReporter(workspace.reporter),
  } as const;
  const { proof, difference } = await findProof(quiet, { head: revision, upload: tip.commit, serverRefs });
  if (proof) return [];
  const pull = command`dgit pull ${canonicalSuite}`;
  if (difference) {
    return refusal(
      `the archive's ${tip.version} differs from the tag ${difference.tag} in ${abbreviateList(difference.paths)}, which the service would undo`,
      `Take the difference in: ${pull}\nTo discard it instead, add --trust-changelog.`,
    );
  }
  if ((await readRevision(workspace, tip.commit)).entry.text.trim() !== own.text.trim())
    workspace.reporter.warn(
      `the archive's changelog entry for ${tip.version} differs from yours. To take that upload in: ${pull}`,
    );
  return [];
}

function binariesOf(dsc: Dsc | undefined): string[] {
  return dsc?.fields.get('Binary')?.split(/[\s,]+/) ?? [];
}

/** A new binary package is often taken through NEW in experimental first, so the changelog's other suites count too. */
async function newBinaries({ workspace, revision, release }: TagUpload, { dsc }: FetchPlan): Promise<string[]> {
  if (!dsc) return [];
  const { paragraphs } = parseControlFile(await readText(revision.tree, 'debian/control'), 'debian/control');
  let names = paragraphs.flatMap((each) => each.get('Package') ?? []).filter((name) => !binariesOf(dsc).includes(name));
  const later = revision.changelog.entries.filter(({ version }) => compareVersions(version, dsc.version) > 0);
  for (const suite of new Set(later.map(({ distribution }) => distribution))) {
    if (names.length === 0 || suite === release.suite || suite === UNRELEASED) continue;
    try {
      const distro = selectDistro(workspace.host, workspace.distro.config, suite);
      const { query } = openArchive({ ...workspace, distro }, release.source);
      const known = binariesOf(
        (await findAvailableDsc(workspace.importer, release.source, await query.versions()))?.dsc,
      );
      names = names.filter((name) => !known.includes(name));
    } catch (error) {
      if (!isFailure(error)) throw error;
      workspace.reporter.debug(`cannot ask about ${suite}: ${error.message}`);
    }
  }
  return names;
}

/** The service uploads only source, which Debian's NEW queue does not take. */
async function binariesProblems(upload: TagUpload, archive: Archive, fetched: FetchPlan): Promise<DgitError[]> {
  const { workspace, release, request } = upload;
  const { listedVersion, canonicalSuite } = fetched;
  const policy = sourceOnlyPolicy(workspace.distro);
  const needsBinaries = (reason: string): DgitError[] =>
    refusal(
      `${reason}, so the upload needs binaries, which the service cannot build`,
      `Build and upload them here: dgit sbuild && dgit push-built${listedVersion ? '' : ' --new'}\nIf the archive does take source alone: --force-uploading-source-only`,
    );
  if (!listedVersion) workspace.reporter.info(`${release.source} is new in ${canonicalSuite}`);
  if (request.forcesSourceOnly || policy === 'ok' || policy === 'always') return [];
  if (policy === 'never') return needsBinaries(`${workspace.distro.nominal} takes no source-only uploads`);
  if (listedVersion) {
    const names = await newBinaries(upload, fetched);
    return names.length > 0 ? needsBinaries(`the new binary package ${abbreviateList(names)} must go through NEW`) : [];
  }
  // Backports have a NEW queue of their own.
  const isNew = release.suite.includes('-backports') || (await archive.query.isWhollyNew());
  if (isNew === undefined)
    workspace.reporter.warn(`if no suite has ${release.source}, it must go through NEW, which needs binaries`);
  return isNew ? needsBinaries(`${release.source} must go through NEW`) : [];
}

export async function checkArchive(upload: TagUpload, archive: Archive, fetched: FetchPlan): Promise<void> {
  const { problems } = upload;
  problems.addErrors('rehearsal', versionProblems(upload, fetched));
  const checks = [changelogProblems, lossProblems].map((check) => () => check(upload, fetched));
  problems.addErrors('rehearsal', await findProblems([...checks, () => binariesProblems(upload, archive, fetched)]));
}
