// From a checked upload to a signed one, and its record for the journal. Nothing here moves a ref or publishes.
import { randomUUID } from 'node:crypto';
import { parseOrigName } from '../../debian/names.ts';
import { splitVersion } from '../../debian/version.ts';
import type { CommitId } from '../../git/object.ts';
import { sha256Of } from '../../system/digests.ts';
import { DgitError } from '../../system/error.ts';
import { listDirectory } from '../../system/files.ts';
import { sideBySide } from '../../system/promises.ts';
import { fieldsOf, filesListedIn, inSigningOrder, type ControlFiles } from '../../upload/control-files.ts';
import type { PushRecord, RecordedTag } from '../../upload/journal.ts';
import type { SignedUpload, SigningRequest } from '../../upload/signing/signer.ts';
import type { PushTags, Tag } from '../../upload/tags.ts';
import { buildsSource, dep14PolicyFor, readGivenFiles, tagNames, type Push } from './context.ts';
import { planDebianTag } from './debian-tag.ts';
import { checksBeforePush } from './package-checks.ts';
import type { Preflight } from './preflight.ts';
import type { CheckedPush } from './prepare.ts';

/** What comes back is checked, since it may be from another host with other settings. */
async function checkSigned(push: Push, request: SigningRequest, { tags, files }: SignedUpload): Promise<void> {
  const { repository } = push.workspace;
  const { use, keyFile } = push.request.signing;
  const names = tagNames(push);
  const check = async (tag: Tag | undefined, name: string, target: CommitId): Promise<void> => {
    if (tag?.name !== name || tag.target !== target) {
      throw new DgitError(`the signer did not make the tag ${name} on ${target}`, {
        hint: 'Give both hosts the same distro and dep14tag settings.',
      });
    }
    repository.objects.write('tag', tag.content);
    if (use !== 'sign' || keyFile) return;
    const hint = "The signer's public key must be in this host's keyring: gpg --import FILE";
    await repository.git(['verify-tag', tag.id], { hint });
  };
  await sideBySide([
    check(tags.archive, names.archive, request.commit),
    // Split view cannot do without the DEP-14 tag; otherwise the signer's settings may decline it.
    (tags.dep14 || (request.makesDep14Tag && request.maintainerView)) &&
      check(tags.dep14, names.dep14, request.maintainerView ?? request.commit),
  ]);
  if (fieldsOf(files.dsc).get('Dgit')?.startsWith(`${request.commit} `)) return;
  throw new DgitError(`the signed ${files.dsc.name} does not name the commit ${request.commit} in its Dgit field`, {
    hint: 'Check that both hosts run a current dgit, and that neither alters the .dsc when it signs.',
  });
}

function recorded({ name, id, content }: Tag): RecordedTag {
  return { name, id, base64: content.toString('base64') };
}

/** Changes when the same HEAD would be signed differently, and so when an unpublished push is not to be resumed. */
export async function inputsDigest(push: Push, { layout, localTags }: Preflight): Promise<string> {
  const { workspace, release } = push;
  // These say how to run and where to send, and nothing about what is signed.
  const { signing, suite: _s, cleanMode: _c, delayedDays: _d, retrySchedule: _r, batch: _b, ...upload } = push.request;
  const upstreamVersion = splitVersion(release.version).upstream;
  const isOrig = (name: string): boolean =>
    name.startsWith(`${release.source}_${upstreamVersion}.`) && !!parseOrigName(name);
  const inputs = [
    checksBeforePush(push),
    upload,
    [signing.use === 'none', workspace.distro.nominal, workspace.buildProductsDirectory],
    ['dpkg-source', 'dpkg-genchanges'].map((name) => workspace.repository.programs.command(name)),
    [layout.mode, layout.split, dep14PolicyFor(upload, workspace.distro, layout.split), [...localTags]],
    // Were an unknown signer taken for the same one, signatures that the server refused could never be replaced.
    (await push.signer.identify()) ?? randomUUID(),
    buildsSource(push)
      ? listDirectory(workspace.buildProductsDirectory).filter(isOrig).sort()
      : inSigningOrder(readGivenFiles(push)).map(({ content }) => content.toString('base64')),
  ];
  return sha256Of(JSON.stringify(inputs));
}

export interface SignedPush {
  readonly record: PushRecord;
  readonly files: ControlFiles;
}

export async function signPush(push: Push, checked: Preflight, plan: CheckedPush): Promise<SignedPush> {
  const { workspace, release } = push;
  const { kind, delayedDays, signing } = push.request;
  const { signingRequest: request, history } = plan;
  const inputs = await inputsDigest(push, checked);
  const signed = await push.signer.sign(request);
  await checkSigned(push, request, signed);
  const debianTag = await planDebianTag(push, history.move.to);

  const { files } = signed;
  const tags: PushTags = history.publishedTags ?? { ...signed.tags, dep14: plan.reusedDep14Tag ?? signed.tags.dep14 };
  const signedNames = inSigningOrder(files).map(({ name }) => name);
  const listed = [...filesListedIn(files.dsc), ...filesListedIn(files.changes)].map(({ name }) => name);
  const payload = listed.filter((name) => !parseOrigName(name) && !signedNames.includes(name));
  const record: PushRecord = {
    stage: history.publishedTags ? 'pushed' : 'signed',
    command: `push-${kind}`,
    inputs,
    distro: workspace.distro.base,
    source: release.source,
    version: release.version,
    canonicalSuite: request.canonicalSuite,
    basis: (await push.fetch()).tip?.commit,
    listedVersion: (await push.fetch()).listedVersion,
    commit: history.commit,
    forced: history.forced,
    archiveTag: recorded(tags.archive),
    dep14Tag: tags.dep14 && recorded(tags.dep14),
    debianTag: debianTag && recorded(debianTag),
    move: history.move,
    savesViewIn: plan.view.savesViewIn,
    dscName: files.dsc.name,
    changesName: files.changes.name,
    files: [...new Set(payload), ...signedNames],
    delayedDays,
    signedWithoutGpg: signing.keyFile !== undefined,
  };
  return { record, files };
}
