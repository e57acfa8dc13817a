// The side of an rpush that holds the key. It checks what it signs by its own request and settings alone.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Distro } from '../../config/distro.ts';
import type { GitConfig } from '../../config/git-config.ts';
import { openArchive } from '../../packaging/archive-access.ts';
import { selectDistro, loadConfig, type Host } from '../../packaging/host.ts';
import { isSplittingMode, parseQuiltMode, QUILT_FORMAT } from '../../quilt/mode.ts';
import { DgitError } from '../../system/error.ts';
import { Programs } from '../../system/programs.ts';
import { inconsistencies, sourceOnlyProblems } from '../../upload/consistency.ts';
import { inSigningOrder } from '../../upload/control-files.ts';
import { refuseAll } from '../../upload/failures.ts';
import { unmetExpectations } from '../../upload/release.ts';
import { protocolViolation, Channel, ConnectionClosed } from '../../upload/rpush/channel.ts';
import { type RemoteRequest, serveBuildHost } from '../../upload/rpush/initiator.ts';
import type { SignedUpload } from '../../upload/signing/signer.ts';
import { dep14PolicyFor, type PushRequest, rewritesHistory } from './context.ts';
import { refuseUnsupportedPush } from './preflight.ts';
import { signerFor } from './signing-key.ts';

/** The mode to declare. The build host's word counts only where the user has not chosen one. */
function agreedQuiltMode({ layout }: PushRequest, distro: Distro, remote: RemoteRequest): string {
  const configured = distro.config.get('dgit.force.quilt-mode') ?? distro.get('quilt-mode') ?? 'linear';
  const mode = layout.quiltMode ?? parseQuiltMode(remote.quiltMode ?? configured);
  if (!mode) throw protocolViolation('the quilt mode is unknown');
  const when = layout.splitView ?? distro.get('split-view-newer', 'split-view');
  const split = when === 'always' || (remote.format === QUILT_FORMAT && isSplittingMode(mode));
  if (split === (remote.maintainerView !== undefined)) return mode;
  throw new DgitError(`the two hosts disagree on split view: the build host ${split ? 'does not use' : 'uses'} it`, {
    hint: 'Give --quilt=MODE or --split-view on the command line, so that both hosts see it.',
  });
}

/** The git server goes by the canonical name in the tag, so `--expect-suite` must hold for that too. */
async function checkCanonicalSuite(
  host: Host,
  distro: Distro,
  { release, canonicalSuite }: RemoteRequest,
): Promise<void> {
  if (canonicalSuite === release.suite) return;
  const actual = await openArchive({ host, distro }, release.source).query.canonicalSuite();
  if (actual !== canonicalSuite) throw protocolViolation(`${release.suite} is ${actual}, not ${canonicalSuite}`);
}

function remoteProblems(request: PushRequest, { release, files, previously }: RemoteRequest): DgitError[] {
  const { kind } = request;
  const problems = [
    ...unmetExpectations(release, request.expected),
    ...inconsistencies(files, release, !request.force.includes('dsc-changes-mismatch')),
    ...(kind === 'source' ? sourceOnlyProblems(files.changes) : []),
  ];
  if (kind === 'source' && files.buildinfos.length > 0 && !request.source.tag2upload) {
    problems.push(
      new DgitError('rpush-source does not sign a .buildinfo', { hint: 'Use rpush-built for this upload.' }),
    );
  }
  if (previously.size > 0 && !rewritesHistory(request)) {
    problems.push(protocolViolation('the build host wants history rewritten, which you did not ask for'));
  }
  return problems;
}

async function signForBuildHost(
  host: Host,
  config: GitConfig,
  request: PushRequest,
  remote: RemoteRequest,
  scratch: string,
): Promise<SignedUpload> {
  const { release } = remote;
  refuseAll(remoteProblems(request, remote));
  const distro = selectDistro(host, config, release.suite, true);
  refuseUnsupportedPush(distro);
  const quiltMode = agreedQuiltMode(request, distro, remote);
  if (request.expected.expectSuite !== undefined) await checkCanonicalSuite(host, distro, remote);

  const signer = signerFor({ host, distro }, request, release, scratch);
  await signer.check();
  const { wanted } = dep14PolicyFor(request, distro, remote.maintainerView !== undefined);
  if (request.signing.use === 'sign') {
    host.reporter.info(`signing ${release.source} ${release.version} for ${release.suite}: ${remote.commit}`);
  }
  return signer.sign({ ...remote, quiltMode, makesDep14Tag: remote.makesDep14Tag && wanted });
}

export interface BuildHost {
  /** Its `ssh` reaches the host. */
  readonly ssh: Programs;
  readonly address: string;
  /** For the shell there. */
  readonly command: string;
}

/** Has the build host push, and signs for it. The signed files are also left in `scratch`. */
export async function pushOnBuildHost(
  host: Host,
  request: PushRequest,
  { ssh, address, command }: BuildHost,
  scratch: string,
): Promise<void> {
  const config = await loadConfig(host, 'global');
  const { child, finished } = ssh.start('ssh', [address, command], ['pipe', 'pipe', 'inherit']);
  const { stdin, stdout } = child;
  if (!stdin || !stdout) throw new Error('cannot open pipes to ssh');
  let advice = '';
  try {
    await serveBuildHost(new Channel(stdout, (data) => stdin.write(data)), {
      kind: request.kind,
      reporter: host.reporter,
      noteAdvice: (text) => (advice = text.trim()),
      async sign(remote) {
        const signed = await signForBuildHost(host, config, request, remote, scratch);
        for (const { name, content } of inSigningOrder(signed.files)) writeFileSync(join(scratch, name), content);
        return signed;
      },
    });
  } catch (error) {
    // The build host ends when its input does, and may still have something to say.
    stdin.end();
    stdout.destroy();
    const failure = await finished.catch((reason: unknown) => reason);
    if (!(error instanceof ConnectionClosed)) throw error;
    throw new DgitError(`the push on the build host ${address} did not complete`, {
      hint: advice || (failure instanceof DgitError && failure.hint) || error.hint,
      failedCommand: failure instanceof DgitError ? failure.failedCommand : undefined,
    });
  }
  stdin.end();
  stdout.destroy();
  await finished;
}
