// What the archive and the git server have against a push.
import type { FetchPlan } from '../../archive/fetch.ts';
import { runOnServer } from '../../archive/git-server.ts';
import { findAvailableDsc } from '../../archive/published-dsc.ts';
import type { PublishedSource } from '../../archive/query.ts';
import { suiteOfBranch } from '../../archive/suite-refs.ts';
import { Distro } from '../../config/distro.ts';
import { distroOfSuite } from '../../config/suites.ts';
import { readTagMetadata } from '../../debian/dgit-marks.ts';
import { compareVersions, type Version } from '../../debian/version.ts';
import type { ObjectId } from '../../git/object.ts';
import { tagRef } from '../../git/refs.ts';
import { openArchive } from '../../packaging/archive-access.ts';
import { rivalOfMadeOrig } from '../../packaging/origs/recheck.ts';
import { decodeBytes } from '../../system/bytes.ts';
import { sha256Of } from '../../system/digests.ts';
import { DgitError, explain } from '../../system/error.ts';
import { sideBySide } from '../../system/promises.ts';
import { silentReporter } from '../../system/reporter.ts';
import { command } from '../../system/shell.ts';
import { readControlFile } from '../../upload/built-files.ts';
import { filesListedIn } from '../../upload/control-files.ts';
import { FinalAdvice, refuseAll } from '../../upload/failures.ts';
import { keptFilesDirectory, publication, type PushRecord } from '../../upload/journal.ts';
import { isOnSuiteBranch } from '../../upload/publish.ts';
import { parseTag } from '../../upload/tags.ts';
import { parseTaints, type Taint } from '../../upload/taints.ts';
import { type Push, rewritesHistory, tagNames } from './context.ts';
import { LOST_UPLOAD_ADVICE, taintQuerySupport, versionIsTaken } from './preflight.ts';
import { uploadBehindServer, uploadSinceSigning } from './unseen-uploads.ts';

function oldVersionProblems({ request, release }: Push, listed: Version | undefined, isSigned = false): DgitError[] {
  if (!listed || compareVersions(release.version, listed) > 0) return [];
  if (request.force.includes('uploading-old-version')) return [];
  return [
    new (isSigned ? FinalAdvice : DgitError)(
      `you are pushing ${release.version}, but the archive already has ${listed} in ${release.suite}`,
      {
        hint: 'Add a changelog entry with a higher version ("dgit changelog --increment --release"), or insist with --force-uploading-old-version.',
      },
    ),
  ];
}

function mirrorLagProblems({ listedVersion: listed, tip, canonicalSuite }: FetchPlan): DgitError[] {
  if (!listed || (tip && compareVersions(listed, tip.version) <= 0)) return [];
  return [
    new DgitError(
      `the archive lists ${listed} in ${canonicalSuite}, but the mirror does not have it yet, so this push could undo its changes`,
      { hint: 'Try again when the mirror has caught up. Then "dgit pull" takes that upload in.' },
    ),
  ];
}

/** Whether the archive's package of the push's version is the one that was signed; undefined if it cannot be seen. */
export async function isSignedDsc(
  { workspace }: Push,
  record: PushRecord,
  listed: PublishedSource,
): Promise<boolean | undefined> {
  const { repository } = workspace;
  const { content } = readControlFile(keptFilesDirectory(repository, record), record.dscName);
  if (listed.sha256) return listed.sha256 === sha256Of(content);
  const published = await findAvailableDsc({ repository }, record.source, [listed]);
  return published && published.dsc.fields.get('Dgit')?.startsWith(`${record.commit} `) === true;
}

/** What the archive, whose highest version is now `listed`, has against a push that is signed already. */
export async function problemsSinceSigning(
  push: Push,
  record: PushRecord,
  listed: PublishedSource | undefined,
): Promise<DgitError[]> {
  if (!listed) return [];
  if (compareVersions(listed.version, record.version) < 0) return uploadSinceSigning(push, record, listed);
  // A local archive can have taken a part of the upload.
  if (listed.version === record.version && (await isSignedDsc(push, record, listed))) return [];
  return oldVersionProblems(push, listed.version, publication(record) === 'git');
}

/** Since a push was signed, the archive may have got a rival for its made orig, perhaps in another suite. */
export async function madeOrigProblems({ workspace, revision }: Push, record: PushRecord): Promise<DgitError[]> {
  const dsc = readControlFile(keptFilesDirectory(workspace.repository, record), record.dscName);
  const rival = await rivalOfMadeOrig({ ...workspace, reporter: silentReporter }, revision, filesListedIn(dsc));
  if (!rival) return [];
  return publication(record) === 'git'
    ? [
        new FinalAdvice(rival, {
          hint: 'Give the work a new version with "dgit changelog --increment --release", and push that.',
        }),
      ]
    : [new DgitError(rival, { hint: "Push again with the archive's orig: dgit push-source" })];
}

/** Asks the archive afresh, just before a step that cannot be taken back. */
export async function recheckArchive(push: Push, record: PushRecord): Promise<void> {
  const { query } = openArchive(push.workspace, record.source);
  const [[before], [now]] = await sideBySide([push.archive.query.versions(), query.versions()]);
  if (now?.version !== before?.version) refuseAll(await problemsSinceSigning(push, record, now));
  refuseAll(await madeOrigProblems(push, record));
}

function quiltOption({ request }: Push): string[] {
  return request.layout.quiltMode ? [`--quilt=${request.layout.quiltMode}`] : [];
}

/** Takes in the upload of the suite that is being pushed to, which need not be the one that the branch is named for. */
export function pullCommand(push: Push, canonicalSuite: string): string {
  const { distro } = push.workspace.host.overrides;
  const suite = suiteOfBranch(push.branch) === canonicalSuite ? [] : [canonicalSuite];
  return command`dgit pull ${distro === undefined ? [] : ['-d', distro]} ${quiltOption(push)} ${suite}`;
}

export function raceWasLost(push: Push, canonicalSuite: string): DgitError {
  const [{ release, request }, mode] = [push, quiltOption(push)];
  const build = request.kind === 'built' ? `${command`dgit ${mode} build`} && ` : '';
  const newVersion = `dgit changelog --increment --release && ${build}${command`dgit push-${request.kind} ${mode}`}`;
  const hint = `Take in the other push, and use a new version: ${pullCommand(push, canonicalSuite)} && ${newVersion}`;
  return new FinalAdvice(
    `the git server has the tags of ${release.version}, but its branch for ${canonicalSuite} lacks that commit, ` +
      'as happens when another push comes first.\nNothing was uploaded, and the server will not take this version again.',
    { hint },
  );
}

/** The server's archive/ tag for this version: is it that of a push which lost a race? */
async function isTagOffBranch(push: Push, { serverRefs, canonicalSuite }: FetchPlan, tag: ObjectId): Promise<boolean> {
  const { repository } = push.workspace;
  const { content } = (await repository.objects.find(tag)) ?? {};
  // The same version may have been pushed to another suite.
  if (!content || readTagMetadata(decodeBytes(content)).canonicalSuite !== canonicalSuite) return false;
  return !(await isOnSuiteBranch(repository, serverRefs, canonicalSuite, parseTag(content).target));
}

export function checkSuiteOperand({ request, release }: Push, { canonicalSuite }: FetchPlan): void {
  const { suite } = request;
  if (suite === undefined || suite === release.suite || suite === canonicalSuite) return;
  throw new DgitError(`the changelog specifies the suite ${release.suite}, but the command line specifies ${suite}`, {
    hint: `Leave the suite out, or change the changelog: ${command`dgit changelog --release --suite=${suite}`}`,
  });
}

/** Fetches, and reports what the archive and the git server have against this push. */
export async function checkArchive(push: Push): Promise<FetchPlan> {
  const { request } = push;
  const fetched = await push.fetch();
  checkSuiteOperand(push, fetched);
  if (!fetched.server.exists) fetched.server.distro.require('git-create');
  const { tip, listedVersion } = fetched;
  const problems = [...oldVersionProblems(push, listedVersion), ...mirrorLagProblems(fetched)];
  problems.push(...(await uploadBehindServer(push, fetched)));
  if (!tip && !listedVersion && !request.newPackage) {
    const message = `${push.release.source} appears to be new in this suite, ${fetched.canonicalSuite}`;
    problems.push(new DgitError(message, { hint: 'If that is intended, add --new.' }));
  }
  const tag = fetched.serverRefs.get(tagRef(tagNames(push).archive));
  const replacesTag = request.force.includes('reusing-version') && rewritesHistory(request);
  if (tag && !replacesTag && (await isTagOffBranch(push, fetched, tag))) {
    problems.push(raceWasLost(push, fetched.canonicalSuite));
  } else if (tag && !request.force.includes('reusing-version')) {
    problems.push(versionIsTaken(push, 'on the git server', LOST_UPLOAD_ADVICE));
  }
  refuseAll(problems);
  return fetched;
}

/**
 * The version that the changelog must have for `--trust-changelog`. Work in experimental is often uploaded to its
 * parent suite without its own entries, and then the parent's later version stands for it.
 */
export async function versionToTrust(
  push: Pick<Push, 'workspace' | 'release'> & { readonly request: Pick<Push['request'], 'overwrite'> },
  { canonicalSuite, tip }: FetchPlan,
): Promise<Version | undefined> {
  const { request, workspace, release } = push;
  const { overwrite } = request;
  const { config, choice } = workspace.distro;
  const parentSuite = workspace.distro.get(`experimental-quirk-${canonicalSuite}`);
  if (!tip || !overwrite || overwrite.version !== undefined || !parentSuite) return tip?.version;
  const distro = new Distro(config, {
    ...choice,
    name: choice.name ?? distroOfSuite(config, choice.suite),
    suite: parentSuite,
  });
  const [inParent] = await openArchive({ ...workspace, distro }, release.source).query.versions();
  if (!inParent || compareVersions(inParent.version, tip.version) <= 0) return tip.version;
  workspace.reporter.info(
    `${parentSuite} has ${inParent.version}, which supersedes ${tip.version} in ${canonicalSuite}`,
  );
  return inParent.version;
}

export async function queryTaints(push: Pick<Push, 'archive' | 'workspace'>): Promise<Taint[]> {
  const { archive, workspace } = push;
  const support = taintQuerySupport(workspace.distro);
  if (support === 'false' || workspace.distro.get('git-host') === undefined) return [];
  const [{ distro }, suite] = await sideBySide([archive.server(), archive.query.canonicalSuite()]);
  const request = ['policy-client-query', archive.source, 'tainted-objects', suite];
  const answer = await runOnServer(workspace.repository.programs, distro, request, ' true').catch((error: unknown) => {
    if (support === 'true') throw explain(error, 'cannot ask the git server about tainted objects');
    workspace.reporter.debug('the git server does not answer policy queries');
  });
  return answer ? parseTaints(answer.stdout.toString()) : [];
}
