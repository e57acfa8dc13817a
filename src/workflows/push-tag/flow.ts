// `dgit push-tag`:
//
//   check, rehearse → sign → the local tag → one atomic push to the forge
//
// The signed tag is its own journal. It is made together with a note that the forge lacks it, and the note goes once the
// forge is seen to have it. So a second run rehearses again and sends the same tag, or finds that it has arrived.
import { noteSeenSuite } from '../../archive/seen-suites.ts';
import { withoutPassword } from '../../archive/url.ts';
import { parseIdent } from '../../git/ident.ts';
import { userSignature } from '../../git/commit.ts';
import { type ObjectId, shortId } from '../../git/object.ts';
import { branchRef, readRef, type RefUpdate, tagRef, updateRefs } from '../../git/refs.ts';
import { type Outgoing, outgoingRefs, pushOutgoing } from '../../packaging/forge/outgoing.ts';
import { headRef } from '../../packaging/forge/remote.ts';
import { notedTagNames, noteSentRequest, noteUnpushedTags } from '../../packaging/forge/tags.ts';
import type { Host } from '../../packaging/host.ts';
import { QUILT_FORMAT, type QuiltMode } from '../../quilt/mode.ts';
import { decodeBytes } from '../../system/bytes.ts';
import { DgitError } from '../../system/error.ts';
import { sideBySide } from '../../system/promises.ts';
import { withScratchDirectory } from '../../system/scratch.ts';
import { command } from '../../system/shell.ts';
import type { SigningKey } from '../../upload/signing/signer.ts';
import { makeTag, parseTag, type Tag } from '../../upload/tags.ts';
import { findUploadTag, isSignedFormOf, malformations, readTag, uploadTagMessage } from '../../upload/upload-tag.ts';
import { applyFetch } from '../fetch/suite.ts';
import { checksBeforePush, requirePassingChecks } from '../push/package-checks.ts';
import { namedKey } from '../push/signing-key.ts';
import { NEW_VERSION, type PushTagRequest, type TagUpload, upstreamTagOf } from './context.ts';
import { type Forge, hasForge, openForge, planCompanions, tagOnForge } from './forge.ts';
import { checkAgainstUpstreamTag, checkLocally } from './local-checks.ts';
import { openUpload } from './open.ts';
import { problem } from './problems.ts';
import { chooseQuiltMode } from './quilt-mode.ts';
import { gatherInputs, type Rehearsal, rehearse } from './rehearsal.ts';

interface NewUpload {
  readonly kind: 'new';
  readonly upload: TagUpload;
  readonly message: string;
  /** An earlier run's signed tag, or else the text to sign and the key for it. */
  readonly tag: Tag;
  readonly key: SigningKey | undefined;
  /** What the tag's name stands for here now. */
  readonly existing: ObjectId | undefined;
  /** Undefined if the upload goes on without one. */
  readonly rehearsal: Rehearsal | undefined;
  /** What the rehearsal's fetch has to record. */
  readonly fetchUpdates: readonly RefUpdate[];
  /** Without the tag. Undefined if nothing is to be pushed. */
  readonly outgoing: Outgoing | undefined;
}

/** An earlier run pushed the tag, and did not live to see that. */
interface ArrivedUpload {
  readonly kind: 'arrived';
  readonly upload: TagUpload;
  readonly message: string;
  readonly tag: Tag;
  readonly url: string;
}

export type PushTagPlan = NewUpload | ArrivedUpload;

/** With `--tag-only`, the forge is asked only where a tag would be replaced, which it must not have. */
async function forgeToAsk(upload: TagUpload, existing: ObjectId | undefined): Promise<Forge | undefined> {
  const { request, problems, workspace } = upload;
  if (request.tagOnly && !(existing && problems.isForced('remake-tag') && hasForge(upload))) return undefined;
  if (request.signing.use !== 'sign' && !hasForge(upload)) {
    workspace.reporter.warn('there is no forge to push to. A real run needs one: git remote add origin URL');
    return undefined;
  }
  return problems.attempt(undefined, () => openForge(upload));
}

async function findArrived(upload: TagUpload, forge: Forge | undefined): Promise<ArrivedUpload | undefined> {
  const { workspace, release, revision, tagName, problems } = upload;
  const { repository, distro } = workspace;
  if (!forge?.listing.tagTargets.has(tagName)) return undefined;
  const [theirs, ours] = [
    await tagOnForge(upload, forge, tagName),
    await findUploadTag(repository, distro.nominal, release.version),
  ];
  const url = withoutPassword(forge.url);
  if (
    ours &&
    ours.id === theirs &&
    ours.target === revision.commit.id &&
    (await notedTagNames(repository)).includes(tagName)
  )
    return {
      kind: 'arrived',
      upload,
      tag: ours,
      url,
      message: decodeBytes(ours.content).replace(/^[^]*?\n\n|^-----BEGIN [^]*/gm, ''),
    };
  // Or else `dgit status` would go on calling it unsent, after a kill and a further commit.
  if (ours && ours.id === theirs && upload.request.signing.use === 'sign')
    await updateRefs(repository.withoutUndo(), noteSentRequest(ours), `dgit push-tag ${release.version}`);
  const waiting = ours && ours.id === theirs ? 'The service reports on it by mail. For another upload, add' : 'Add';
  problems.add(
    problem(
      undefined,
      `${url} already has the tag ${tagName}, and a pushed tag is never moved`,
      NEW_VERSION.replace('Add', waiting),
    ),
  );
  return undefined;
}

async function composeTag(upload: TagUpload, quiltMode: QuiltMode | undefined): Promise<{ tag: Tag; message: string }> {
  const { workspace, release, request, revision, pristineTar, tagName: name } = upload;
  const { deliberately, extraItems } = request;
  const [distro, upstream] = [workspace.distro.nominal, upstreamTagOf(upload)];
  const message = uploadTagMessage({ release, distro, quiltMode, deliberately, upstream, pristineTar, extraItems });
  const { committer: tagger } = await userSignature(workspace.repository);
  return { message, tag: await makeTag({ name, target: revision.commit.id, tagger, message }, undefined) };
}

/** The options and dgit's settings come first, and then git's own for `git tag -s`, unless those are for another kind of key. */
async function chooseKey({ workspace, request }: TagUpload): Promise<SigningKey> {
  const { host, distro, repository } = workspace;
  const setting = (key: string): string | undefined => distro.config.getAll(key).at(-1);
  const { name, email } = parseIdent((await userSignature(repository)).committer);
  const keyId = (setting('gpg.format') ?? 'openpgp') === 'openpgp' ? setting('user.signingkey') : undefined;
  const program = distro.get('cmd-gpg') ?? setting('gpg.openpgp.program') ?? setting('gpg.program');
  const edits = program === undefined ? [] : [{ program: 'gpg', action: 'replace', value: program } as const];
  const overrides = { ...host.overrides, programEdits: [...edits, ...(host.overrides.programEdits ?? [])] };
  const key = namedKey(
    { host: { ...host, overrides }, distro },
    request.signing,
    () => keyId ?? `${name} <${email}>`,
    repository.scratchParent,
  );
  await key.check('tags only');
  return key;
}

function checkSavedView({ request: { saveViewIn }, branch, checkedOut, problems }: TagUpload): void {
  if (saveViewIn === undefined || ![branch, checkedOut].some((name) => name && headRef(name) === branchRef(saveViewIn)))
    return;
  problems.add(
    problem(
      undefined,
      `--save-dgit-view would overwrite ${saveViewIn}`,
      'Name another branch, as in --save-dgit-view=dgit-view.',
    ),
  );
}

async function planUpload(upload: TagUpload, scratch: string): Promise<PushTagPlan> {
  const { workspace, request, revision, tagName, problems } = upload;
  const { repository, reporter } = workspace;
  const existing = await readRef(repository, tagRef(tagName));
  const forge = await forgeToAsk(upload, existing);
  const arrived = await findArrived(upload, forge);
  if (arrived) return arrived;

  checkSavedView(upload);
  const [outgoing, inputs] = await sideBySide([
    forge && !request.tagOnly ? problems.attempt(undefined, () => planCompanions(upload, forge)) : undefined,
    gatherInputs(upload, scratch),
  ]);
  const isQuilt = revision.format === QUILT_FORMAT;
  // Without an upstream tag there is no orig, and that problem is enough.
  const mode =
    isQuilt && upload.upstream
      ? await problems.attempt(undefined, () => chooseQuiltMode(upload, inputs.workspace, forge))
      : undefined;
  await checkLocally(upload, mode);
  const rehearsal = await rehearse(upload, inputs, isQuilt ? mode : 'linear', scratch);
  // Where the rehearsal has failed on the orig, the same faults would show again on upstream's tag.
  if (rehearsal || !inputs.suite || problems.isForced('rehearsal')) await checkAgainstUpstreamTag(upload, mode);

  const { tag, message } = await composeTag(upload, mode);
  problems.addErrors('rehearsal', malformations(tag));
  const earlier = await readTag(repository, existing);
  const reused = earlier && isSignedFormOf(earlier, tag) ? earlier : undefined;
  if (existing && !reused && !forge?.listing.tagTargets.has(tagName)) {
    const message = `the tag ${tagName} exists here, and is not the signed tag that this upload needs`;
    const signed = await findUploadTag(repository, workspace.distro.nominal, upload.release.version);
    const resend =
      signed && signed.target !== revision.commit.id
        ? `It asks for an upload of ${shortId(signed.target)}. To send it as it is, add ${command`--branch=${tagName}`}\n`
        : '';
    const hint = `${resend}If it has been pushed anywhere, it must stay. ${NEW_VERSION}`;
    problems.add(problem('remake-tag', message, hint));
  }
  const key = reused ? undefined : await problems.attempt(undefined, () => chooseKey(upload));
  if (problems.areFatal && inputs.suite && workspace.host.downloads === 'kept')
    noteSeenSuite(repository, inputs.suite.fetched);
  problems.settle(reporter);

  const checked = { ...upload, request: { kind: 'source', checks: request.checks } } as const;
  if (rehearsal) await requirePassingChecks(checked, rehearsal.directory, rehearsal.files);
  else if (checksBeforePush(checked).length > 0) {
    throw new DgitError('the checks cannot run, as the package was not rehearsed', {
      hint: 'To go on without them: --no-check',
    });
  }
  const fetchUpdates = inputs.suite?.fetched.updates ?? [];
  return { kind: 'new', upload, message, tag: reused ?? tag, key, existing, rehearsal, fetchUpdates, outgoing };
}

/** Checks and rehearses, and reports all the problems together. Nothing is signed, and no branch or tag moves. */
export async function planPushTag(host: Host, request: PushTagRequest): Promise<PushTagPlan> {
  const upload = await openUpload(host, request);
  const { repository } = upload.workspace;
  return withScratchDirectory(repository.scratchParent, (scratch) => planUpload(upload, scratch));
}

function reportRehearsal({ upload: { workspace, release }, rehearsal }: NewUpload): void {
  if (!rehearsal)
    return workspace.reporter.warn(`${release.version} has not passed a rehearsal, so the service may refuse it`);
  const origs = rehearsal.origSource ? `, with the orig from ${rehearsal.origSource}` : '';
  workspace.reporter.info(
    `rehearsed ${release.source} ${release.version}${origs}: it unpacks to the tree ${rehearsal.tree}`,
  );
}

export async function describePushTag(plan: PushTagPlan): Promise<void> {
  const { workspace, tagName, revision } = plan.upload;
  const { reporter } = workspace;
  if (plan.kind === 'arrived') return reporter.info(`dry run: ${plan.url} has ${tagName}; nothing remains to send`);
  const { key, message, outgoing } = plan;
  // So that git can show the tree that is named.
  await workspace.repository.objects.flushAll();
  reportRehearsal(plan);
  const tag = `${tagName} on ${shortId(revision.commit.id)}`;
  reporter.info(
    `${key ? `would sign ${tag} with ${key.description}` : `${tag} is signed already`}:\n${message.trimEnd().replace(/^(?=.)/gm, '    ')}`,
  );
  if (!outgoing) return reporter.info('dry run: nothing was changed, and nothing would be pushed');
  for (const [ref, id] of outgoingRefs(outgoing)) reporter.info(`would push ${ref}: ${shortId(id)}`);
  reporter.info(`would push ${tagRef(tagName)}\ndry run: nothing was changed; ${outgoing.url} would get these`);
}

export async function applyPushTag(plan: PushTagPlan): Promise<void> {
  const { workspace, tagName, release, request } = plan.upload;
  const { repository, reporter } = workspace;
  const reason = `dgit push-tag ${release.version}`;
  const reportPushed = (url: string): void =>
    reporter.info(`dgit ok: pushed ${tagName} to ${url}; the tag2upload service reports on the upload by mail`);
  if (plan.kind === 'arrived') {
    await updateRefs(repository.withoutUndo(), noteSentRequest(plan.tag), reason);
    return reportPushed(plan.url);
  }

  const { key, existing, rehearsal, outgoing } = plan;
  reportRehearsal(plan);
  const { content } = plan.tag;
  const tag = key ? parseTag(Buffer.concat([content, await key.signDetached(content)])) : plan.tag;
  repository.objects.write('tag', tag.content);
  if (!key) reporter.info(`${tagName} is signed already`);
  await applyFetch(workspace, { updates: plan.fetchUpdates.filter(({ ref }) => ref !== tagRef(tagName)) });
  const saved: RefUpdate[] =
    rehearsal && request.saveViewIn !== undefined
      ? [{ ref: branchRef(request.saveViewIn), from: 'any', to: rehearsal.view }]
      : [];
  await updateRefs(
    repository,
    [{ ref: tagRef(tagName), from: existing, to: tag.id }, ...noteUnpushedTags([tag]), ...saved],
    reason,
  );
  if (!outgoing)
    return reporter.info(`dgit ok: made ${tagName}, and pushed nothing; the same command without --tag-only sends it`);
  await pushOutgoing(workspace, { ...outgoing, tags: [...outgoing.tags, tag] });
  await updateRefs(repository.withoutUndo(), noteSentRequest(tag), reason);
  reportPushed(outgoing.url);
}
