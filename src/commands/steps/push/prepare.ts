// From a clean HEAD to a signed upload. Nothing here moves a ref, publishes, or writes among the build products.
import { createHash, randomUUID } from 'node:crypto';
import { basename } from 'node:path';
import type { FetchPlan } from '../../../archive/fetch.ts';
import { parseDsc } from '../../../debian/dsc.ts';
import { fileStem, parseOrigName } from '../../../debian/names.ts';
import { splitVersion } from '../../../debian/version.ts';
import { type ObjectId } from '../../../git/object.ts';
import { branchRef } from '../../../git/refs.ts';
import { DgitError } from '../../../system/error.ts';
import { listDirectory } from '../../../system/files.ts';
import { sideBySide } from '../../../system/side-by-side.ts';
import { readBuiltFiles } from '../../../upload/built-files.ts';
import { inconsistencies, sourceOnlyProblems } from '../../../upload/consistency.ts';
import { type ControlFiles, fieldsOf, filesListedIn, inSigningOrder } from '../../../upload/control-files.ts';
import { reusableDep14Tag } from '../../../upload/dep14-tag.ts';
import { missingOrChanged } from '../../../upload/dput.ts';
import type { PushRecord, RecordedTag } from '../../../upload/journal.ts';
import { adjustOrigs } from '../../../upload/origs.ts';
import { checkSourceOnlyPolicy } from '../../../upload/policy.ts';
import { checkAll, refuseAll } from '../../../upload/problems.ts';
import { requireDscMatchesCommit } from '../../../upload/second-opinion.ts';
import type { SignedUpload, SigningRequest } from '../../../upload/signing/signer.ts';
import { taintProblems } from '../../../upload/taints.ts';
import { type PushTags, type Tag, tagRef } from '../../../upload/tags.ts';
import { rewritesHistory } from '../../options.ts';
import { buildSource, chooseSinceVersion } from '../source-build.ts';
import { checkArchive, type Preflight, queryTaints } from './checks.ts';
import { buildsSource, dep14PolicyFor, type Push, tagNames } from './context.ts';
import { type HistoryPlan, planHistory, planView, type ViewPlan } from './history.ts';
import { checksBeforePush, requirePassingChecks } from './package-checks.ts';

function readGivenFiles({ invocation: { options }, session, release }: Push): ControlFiles {
  const changesName = options.changesFile && basename(options.changesFile);
  return readBuiltFiles(session.buildProductsDirectory, fileStem(release.source, release.version), changesName);
}

interface Package {
  readonly directory: string;
  readonly files: ControlFiles;
}

async function build(push: Push, plan: ViewPlan, directory: string): Promise<Package> {
  const { invocation, release } = push;
  // If the archive cannot be reached, the fetch says so.
  const sinceVersion = chooseSinceVersion(invocation, async () => (await push.archive.query.versions())[0]?.version);
  const { changesPath } = await buildSource(invocation, push.session, {
    commit: plan.view,
    layout: plan.choice,
    sinceVersion: sinceVersion.catch(() => undefined),
    origDirectory: plan.origDirectory,
    outputDirectory: directory,
  });
  const files = readBuiltFiles(directory, fileStem(release.source, release.version), basename(changesPath));
  return { directory, files };
}

/** Builds or finds the package, checks it against the view, and settles which origs go with it. */
async function checkedPackage(push: Push, plan: ViewPlan, scratch: string): Promise<Package> {
  const { invocation, session, archive } = push;
  const { force, newPackage } = invocation.options;
  const { directory, files: built } = buildsSource(push)
    ? await build(push, plan, scratch)
    : { directory: session.buildProductsDirectory, files: readGivenFiles(push) };
  const comparesLists = !force.has('dsc-changes-mismatch');
  refuseAll([
    ...inconsistencies(built, push.release, comparesLists),
    ...(push.kind === 'source' ? sourceOnlyProblems(built.changes) : []),
  ]);

  // The second opinion verifies the .dsc's files, and the signed ones get new checksums.
  const dsc = parseDsc(built.dsc.content, built.dsc.name);
  const covered = new Set([...dsc.files, ...inSigningOrder(built)].map(({ name }) => name));
  const others = filesListedIn(built.changes).filter(({ name }) => !covered.has(name));
  let files = built;
  await checkAll([
    () => requireDscMatchesCommit(session.importer, dsc, directory, plan.view),
    () => missingOrChanged(directory, others),
    () =>
      checkSourceOnlyPolicy(session.distro, {
        changes: built.changes,
        forcesBinaries: force.has('uploading-binaries'),
        forcesSourceOnly: force.has('uploading-source-only'),
        isWhollyNew: async () => newPackage && (await archive.query.isWhollyNew()) === true,
      }),
    async () => {
      if (force.has('changes-origs-exactly')) return;
      files = await adjustOrigs(built, (name) => archive.query.checksumsOfFile(name), invocation.reporter);
    },
  ]);
  return { directory, files };
}

/** The DEP-14 tag, if an existing one is to be pushed. */
async function existingDep14Tag(
  push: Push,
  { choice, localTags }: Preflight,
  { serverRefs }: FetchPlan,
  history: HistoryPlan,
): Promise<Tag | undefined> {
  if (history.publishedTags) return history.publishedTags.dep14;
  const { options } = push.invocation;
  const { repository, distro } = push.session;
  const name = tagNames(push).dep14;
  const policy = dep14PolicyFor(options, distro, choice.split);
  const published = serverRefs.get(tagRef(name));
  const commit = choice.split ? push.head : history.commit;
  const tag = await reusableDep14Tag(repository, policy, name, localTags.get(tagRef(name)) ?? published, commit);
  if (!policy.wanted || !published || tag?.id === published || options.force.has('reusing-version')) return tag;
  throw new DgitError(`another tag ${name} already exists on the git server, which will not replace it`, {
    hint: 'Add a changelog entry with a new version ("dch -i"), and commit it.',
  });
}

export interface CheckedPush {
  readonly view: ViewPlan;
  readonly history: HistoryPlan;
  /** Holds the files that the request's control files list. */
  readonly directory: string;
  readonly reusedDep14Tag: Tag | undefined;
  readonly request: SigningRequest;
}

/** The fetch, the build and the taint query run side by side. A source package is built in `scratch`. */
export async function checkPush(push: Push, checked: Preflight, scratch: string): Promise<CheckedPush> {
  const { options } = push.invocation;
  const { repository, distro } = push.session;
  const { choice } = checked;
  const [fetching, viewing] = [checkArchive(push), planView(push, choice)];
  const [fetched, view, history, { directory, files }, taints] = await sideBySide([
    fetching,
    viewing,
    sideBySide([viewing, fetching]).then((both) => planHistory(push, ...both)),
    viewing.then((plan) => checkedPackage(push, plan, scratch)),
    options.force.has('push-tainted') ? [] : queryTaints(push),
    checked.checkDput(),
  ]);
  if (!history.publishedTags) refuseAll(await taintProblems(repository, taints, history.commit, options.deliberately));
  const reusedDep14Tag = await existingDep14Tag(push, checked, fetched, history);
  await requirePassingChecks(push, directory, files);

  const replaced = rewritesHistory(options) ? [...fetched.serverRefs] : [];
  const request: SigningRequest = {
    release: push.release,
    canonicalSuite: fetched.canonicalSuite,
    commit: history.commit,
    maintainerView: choice.split ? push.head : undefined,
    format: choice.format,
    quiltMode: choice.mode,
    previously: new Map(replaced.map(([ref, id]) => [ref.replace(/^refs\//, ''), id])),
    makesDep14Tag: !reusedDep14Tag && dep14PolicyFor(options, distro, choice.split).wanted,
    files,
  };
  return { view, history, directory, reusedDep14Tag, request };
}

/** What comes back is checked, since it may be from another host with other settings. */
async function checkSigned(push: Push, request: SigningRequest, { tags, files }: SignedUpload): Promise<void> {
  const { repository } = push.session;
  const { sign, run, signingKeyFile } = push.invocation.options;
  const names = tagNames(push);
  const check = async (tag: Tag | undefined, name: string, target: ObjectId): Promise<void> => {
    if (tag?.name !== name || tag.target !== target) {
      throw new DgitError(`the signer did not make the tag ${name} on ${target}`, {
        hint: 'Give both hosts the same distro and dep14tag settings.',
      });
    }
    repository.objects.write('tag', tag.content);
    if (!sign || run !== 'real' || signingKeyFile !== undefined) return;
    const hint = "The signer's public key must be in this host's keyring: gpg --import FILE";
    await repository.git(['verify-tag', tag.id], { hint });
  };
  await sideBySide([
    check(tags.archive, names.archive, request.commit),
    // Split view cannot do without it; otherwise the signer's settings may decline it.
    (tags.dep14 || (request.makesDep14Tag && request.maintainerView)) &&
      check(tags.dep14, names.dep14, request.maintainerView ?? request.commit),
  ]);
  if (fieldsOf(files.dsc).get('Dgit')?.startsWith(`${request.commit} `)) return;
  throw new DgitError(`the signed ${files.dsc.name} does not name the commit ${request.commit} in its Dgit field`);
}

function recorded({ name, id, content }: Tag): RecordedTag {
  return { name, id, base64: content.toString('base64') };
}

/** Changes when the same HEAD would be signed differently, and so when an unpublished push is not to be resumed. */
export async function inputsDigest(push: Push, { choice, localTags }: Preflight): Promise<string> {
  const { invocation, session, release } = push;
  const { options } = invocation;
  const { upstream } = splitVersion(release.version);
  const isOrig = (name: string): boolean => name.startsWith(`${release.source}_${upstream}.`) && !!parseOrigName(name);
  const inputs = [
    push.kind,
    checksBeforePush(push),
    {
      ...options,
      // These say how to run and where to send, and nothing about what is signed.
      debugLevel: 0,
      gitSettings: [],
      run: 'real',
      keepPlayground: false,
      delayedDays: undefined,
      force: [...options.force].sort(),
      programEdits: [],
    },
    ['dpkg-source', 'dpkg-genchanges'].map((name) => session.repository.programs.command(name)),
    [choice.mode, choice.split, dep14PolicyFor(options, session.distro, choice.split), [...localTags]],
    // Were an unknown signer taken for the same one, signatures that the server refused could never be replaced.
    (await push.signer.identify()) ?? randomUUID(),
    buildsSource(push)
      ? listDirectory(session.buildProductsDirectory).filter(isOrig).sort()
      : inSigningOrder(readGivenFiles(push)).map(({ content }) => content.toString('base64')),
  ];
  return createHash('sha256').update(JSON.stringify(inputs)).digest('hex');
}

export interface SignedPush {
  readonly record: PushRecord;
  readonly files: ControlFiles;
}

export async function signPush(push: Push, checked: Preflight, plan: CheckedPush): Promise<SignedPush> {
  const { invocation, session, release } = push;
  const { options } = invocation;
  const { request, history } = plan;
  const inputs = await inputsDigest(push, checked);
  const signed = await push.signer.sign(request);
  await checkSigned(push, request, signed);

  const { files } = signed;
  const tags: PushTags = history.publishedTags ?? { ...signed.tags, dep14: plan.reusedDep14Tag ?? signed.tags.dep14 };
  const signedNames = inSigningOrder(files).map(({ name }) => name);
  const listed = [...filesListedIn(files.dsc), ...filesListedIn(files.changes)].map(({ name }) => name);
  const payload = listed.filter((name) => !parseOrigName(name) && !signedNames.includes(name));
  const record: PushRecord = {
    stage: history.publishedTags ? 'pushed' : 'signed',
    command: `push-${push.kind}`,
    inputs,
    distro: session.distro.base,
    source: release.source,
    version: release.version,
    canonicalSuite: request.canonicalSuite,
    basis: (await push.fetch()).tip?.commit,
    commit: history.commit,
    forced: history.forced,
    archiveTag: recorded(tags.archive),
    dep14Tag: tags.dep14 && recorded(tags.dep14),
    move: history.move,
    savesViewIn: checked.choice.split && options.saveDgitView ? branchRef(options.saveDgitView) : undefined,
    dscName: files.dsc.name,
    changesName: files.changes.name,
    files: [...new Set(payload), ...signedNames],
    delayedDays: options.delayedDays,
    signedWithoutGpg: options.signingKeyFile !== undefined,
  };
  return { record, files };
}
