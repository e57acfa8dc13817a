// rpush-source, rpush-built and rpush: the side that holds the key.
import { mkdirSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { relative, resolve } from 'node:path';
import { usageError } from '../system/error.ts';
import type { Programs } from '../system/programs.ts';
import { removeTree, withScratchDirectory } from '../system/scratch.ts';
import { shellQuote, sshCommand } from '../system/shell.ts';
import { PROTOCOL_VERSIONS, type PushKind } from '../upload/rpush/channel.ts';
import { pushOnBuildHost } from '../workflows/push/rpush.ts';
import type { Invocation } from './invocation.ts';
import type { Options } from './options.ts';
import { pushKind, pushRequest, type PushOwn } from './push-request.ts';
import { takeSigningChoice } from './signing-options.ts';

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
function withSsh(programs: Programs, options: Options): Programs {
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

export async function run(invocation: Invocation<PushOwn>): Promise<void> {
  const { host, signing } = takeSigningChoice(invocation);
  const request = pushRequest(invocation, await pushKind(invocation), signing);
  const [address, command] = remoteCommand(invocation, request.kind);
  const buildHost = { ssh: withSsh(host.programs, invocation.options), address, command };
  await withTemporaryDirectory(invocation, (scratch) => pushOnBuildHost(host, request, buildHost, scratch));
}
