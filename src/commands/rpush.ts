// rpush-source, rpush-built and rpush: the side that holds the key.
import { mkdirSync, writeFileSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { join, relative, resolve } from 'node:path';
import type { GitConfig } from '../config/git-config.ts';
import { loadConfig } from '../packaging/host.ts';
import { DgitError, usageError } from '../system/error.ts';
import type { Programs } from '../system/programs.ts';
import { removeTree, withScratchDirectory } from '../system/scratch.ts';
import { shellQuote, sshCommand } from '../system/shell.ts';
import { inSigningOrder } from '../upload/control-files.ts';
import { Channel, ConnectionClosed, PROTOCOL_VERSIONS, type PushKind } from '../upload/rpush/channel.ts';
import { serveBuildHost } from '../upload/rpush/initiator.ts';
import type { Invocation } from './invocation.ts';
import { hostOf } from './requests.ts';
import { pushKind } from './steps/push/alias.ts';
import { refuseConflictingOptions } from './steps/push/preflight.ts';
import { signForBuildHost } from './steps/push/sign-for-build-host.ts';
import { takePassphrase, type PassphraseHolder } from './steps/push/signing-key.ts';

/** These are about this host alone, and the build host's dgit may not know them. */
const LOCAL_OPTIONS = [
  '--signing-key-file',
  '--initiator-tempdir',
  '--dsc-control-add',
  '--ch-control-add',
  '--t2u-control-add',
];

function forBuildHost(words: readonly string[]): string[] {
  const isLocal = (word: string, index: number): boolean =>
    LOCAL_OPTIONS.some((option) => word === option || word.startsWith(`${option}=`) || words[index - 1] === option);
  // Every version of dgit knows the long spelling.
  return words
    .filter((word, index) => !isLocal(word, index))
    .map((word) => (word === '--untaint-history' ? '--deliberately-include-questionable-history' : word));
}

/** The host, and the command line for its shell. */
function remoteCommand(invocation: Invocation, kind: PushKind): [string, string] {
  const { operands, words, programs } = invocation;
  const [first = '', second] = operands;
  const joined = /^((?:[^[\]:]|\[[^[\]]*\])*):(.*)$/s.exec(first);
  const [address = '', directory] = joined ? joined.slice(1) : [first, second];
  if (!directory || !/^[^-]/.test(address) || operands.length > (joined ? 2 : 3)) {
    throw usageError(invocation, 'name the build host and the git tree there, as in HOST:DIRECTORY [SUITE]');
  }
  const command = [
    ...programs.command('dgit'),
    ...forBuildHost(words.before),
    kind === 'source' ? 'remote-push-source-build-host' : 'remote-push-build-host',
    '2',
    directory.startsWith('-') ? `./${directory}` : directory,
    PROTOCOL_VERSIONS.join(','),
    ...forBuildHost(words.after),
    ...operands.slice(joined ? 1 : 2),
  ];
  return [address.replace(/\[(.*)\]/, '$1'), shellQuote(command)];
}

/** Without `--ssh=`, the environment may name the program. */
function withSsh({ programs, options }: Invocation): Programs {
  const { DGIT_SSH, GIT_SSH } = programs.env;
  const named = DGIT_SSH || GIT_SSH;
  if (!named || options.programEdits.some(({ program, action }) => program === 'ssh' && action === 'replace')) {
    return programs;
  }
  const ssh = DGIT_SSH ? sshCommand(DGIT_SSH) : [named];
  return programs.with({ commands: new Map([['ssh', [...ssh, ...programs.command('ssh').slice(1)]]]) });
}

function withTemporaryDirectory(invocation: Invocation, work: (directory: string) => Promise<void>): Promise<void> {
  const { options, programs } = invocation;
  if (options.initiatorTempDirectory === undefined) return withScratchDirectory(tmpdir(), work);
  const directory = resolve(options.initiatorTempDirectory);
  if ([programs.cwd, homedir()].some((precious) => !`${relative(directory, precious)}/`.startsWith('../'))) {
    throw usageError(
      invocation,
      `--initiator-tempdir would empty ${directory}, which holds your home or current directory`,
    );
  }
  removeTree(directory);
  mkdirSync(directory, { recursive: true, mode: 0o700 });
  return work(directory);
}

async function converse(
  holder: PassphraseHolder,
  signing: { readonly config: GitConfig; readonly kind: PushKind; readonly scratch: string },
  [host, command]: [string, string],
): Promise<void> {
  const { reporter } = holder.invocation;
  const { child, finished } = withSsh(holder.invocation).start('ssh', [host, command], ['pipe', 'pipe', 'inherit']);
  const { stdin, stdout } = child;
  if (!stdin || !stdout) throw new Error('cannot open pipes to ssh');
  let advice = '';
  try {
    await serveBuildHost(new Channel(stdout, (data) => stdin.write(data)), {
      kind: signing.kind,
      reporter,
      noteAdvice: (text) => (advice = text.trim()),
      async sign(request) {
        const signed = await signForBuildHost(holder, signing, request);
        for (const { name, content } of inSigningOrder(signed.files))
          writeFileSync(join(signing.scratch, name), content);
        return signed;
      },
    });
  } catch (error) {
    // The build host ends when its input does, and may still have something to say.
    stdin.end();
    stdout.destroy();
    const failure = await finished.catch((reason: unknown) => reason);
    if (!(error instanceof ConnectionClosed)) throw error;
    throw new DgitError(`the push on the build host ${host} did not complete`, {
      hint: advice || (failure instanceof DgitError && failure.hint) || error.hint,
      failedCommand: failure instanceof DgitError ? failure.failedCommand : undefined,
    });
  }
  stdin.end();
  stdout.destroy();
  await finished;
}

export async function run(given: Invocation): Promise<void> {
  const holder = takePassphrase(given);
  const { invocation } = holder;
  const kind = await pushKind(invocation);
  refuseConflictingOptions(invocation, kind);
  const remote = remoteCommand(invocation, kind);
  const config = await loadConfig(hostOf(invocation), 'global');
  await withTemporaryDirectory(invocation, (scratch) => converse(holder, { config, kind, scratch }, remote));
}
