// What the signing host of an rpush checks before it signs. It goes by its own options and settings alone.
import type { Distro } from '../../../config/distro.ts';
import type { GitConfig } from '../../../config/git-config.ts';
import { openArchive } from '../../../packaging/archive-access.ts';
import { selectDistro } from '../../../packaging/host.ts';
import { isSplittingMode, parseQuiltMode, QUILT_FORMAT } from '../../../quilt/mode.ts';
import { DgitError } from '../../../system/error.ts';
import { inconsistencies, sourceOnlyProblems } from '../../../upload/consistency.ts';
import { refuseAll } from '../../../upload/problems.ts';
import { unmetExpectations } from '../../../upload/release.ts';
import { protocolViolation, type PushKind } from '../../../upload/rpush/channel.ts';
import type { RemoteRequest } from '../../../upload/rpush/initiator.ts';
import { localSigner, type SignedUpload } from '../../../upload/signing/signer.ts';
import type { Invocation } from '../../invocation.ts';
import { rewritesHistory } from '../../options.ts';
import { hostOf } from '../../requests.ts';
import { dep14PolicyFor } from './context.ts';
import { refuseUnsupportedPush } from './preflight.ts';
import { chooseKey, signingTerms, type PassphraseHolder } from './signing-key.ts';

/** The mode to declare. The build host's word counts only where the user has not chosen one. */
function agreedQuiltMode({ options }: Invocation, distro: Distro, request: RemoteRequest): string {
  const configured = distro.config.get('dgit.force.quilt-mode') ?? distro.get('quilt-mode') ?? 'linear';
  const mode = parseQuiltMode(options.quiltMode ?? request.quiltMode ?? configured);
  if (!mode) throw protocolViolation('the quilt mode is unknown');
  const when = options.splitView ?? distro.get('split-view-newer', 'split-view');
  const split = when === 'always' || (request.format === QUILT_FORMAT && isSplittingMode(mode));
  if (split === (request.maintainerView !== undefined)) return mode;
  throw new DgitError(`the two hosts disagree on split view: the build host ${split ? 'does not use' : 'uses'} it`, {
    hint: 'Give --quilt=MODE or --split-view on the command line, so that both hosts see it.',
  });
}

/** The git server goes by the canonical name in the tag, so `--expect-suite` must hold for that too. */
async function checkCanonicalSuite(invocation: Invocation, distro: Distro, request: RemoteRequest): Promise<void> {
  const { release, canonicalSuite } = request;
  if (invocation.options.expectSuite === undefined || canonicalSuite === release.suite) return;
  const actual = await openArchive({ host: hostOf(invocation), distro }, release.source).query.canonicalSuite();
  if (actual !== canonicalSuite) throw protocolViolation(`${release.suite} is ${actual}, not ${canonicalSuite}`);
}

function requestProblems({ options }: Invocation, kind: PushKind, request: RemoteRequest): DgitError[] {
  const { release, files, previously } = request;
  const problems = [
    ...unmetExpectations(release, options),
    ...inconsistencies(files, release, !options.force.has('dsc-changes-mismatch')),
    ...(kind === 'source' ? sourceOnlyProblems(files.changes) : []),
  ];
  if (kind === 'source' && files.buildinfos.length > 0 && !options.tag2uploadBuilderMode) {
    problems.push(
      new DgitError('rpush-source does not sign a .buildinfo', { hint: 'Use rpush-built for this upload.' }),
    );
  }
  if (previously.size > 0 && !rewritesHistory(options)) {
    problems.push(protocolViolation('the build host wants history rewritten, which you did not ask for'));
  }
  return problems;
}

export async function signForBuildHost(
  holder: PassphraseHolder,
  { config, kind, scratch }: { readonly config: GitConfig; readonly kind: PushKind; readonly scratch: string },
  request: RemoteRequest,
): Promise<SignedUpload> {
  const { invocation } = holder;
  const { release } = request;
  refuseAll(requestProblems(invocation, kind, request));
  const distro = selectDistro(hostOf(invocation), config, release.suite, true);
  refuseUnsupportedPush(distro);
  const quiltMode = agreedQuiltMode(invocation, distro, request);
  await checkCanonicalSuite(invocation, distro, request);

  const key = chooseKey(holder, distro, release, scratch);
  await key.check();
  const { wanted } = dep14PolicyFor(invocation.options, distro, request.maintainerView !== undefined);
  if (invocation.options.run === 'real') {
    invocation.reporter.info(`signing ${release.source} ${release.version} for ${release.suite}: ${request.commit}`);
  }
  const signer = localSigner(key, () => signingTerms(invocation, distro, release.source));
  return signer.sign({ ...request, quiltMode, makesDep14Tag: request.makesDep14Tag && wanted });
}
