// What rpush runs on the build host. Standard input and output carry the protocol, and nothing else may use them.
import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { encodeBytes } from '../system/bytes.ts';
import { DgitError, usageError } from '../system/error.ts';
import type { Reporter } from '../system/reporter.ts';
import { Channel, greeting } from '../upload/rpush/channel.ts';
import { chooseProtocolVersion, remoteSigner } from '../upload/rpush/responder.ts';
import type { Invocation } from './invocation.ts';
import { type PushOwn, pushRequest, carryOutPush } from './push-request.ts';
import { takeSigningChoice } from './signing-options.ts';

const STANDARD_ERROR = 2;

export async function run(invocation: Invocation<PushOwn>): Promise<void> {
  const { host, signing } = takeSigningChoice(invocation);
  const { command, programs, reporter: terminal } = host;
  // The count lets a later protocol add words of its own.
  const [count = '', ...words] = invocation.operands;
  const [directory, offered] = words.splice(0, Number(count));
  if (directory === undefined || offered === undefined || words.length > 1) {
    throw usageError(invocation, 'this command is only for "dgit rpush-source" and "dgit rpush-built" to run');
  }
  const cwd = resolve(programs.cwd, directory);
  if (!statSync(cwd, { throwIfNoEntry: false })?.isDirectory()) {
    throw new DgitError(`the build host has no directory ${cwd}`, { hint: 'Name the git tree, as in HOST:src/hello.' });
  }

  const kind = command.includes('source') ? 'source' : 'built';
  const channel = new Channel(process.stdin, invocation.print);
  channel.sendLine(`${greeting(kind)} ${chooseProtocolVersion(offered)}`);
  // Our errors carry their own advice. Unless it is replaced, dgit's initiator prints its default even on success.
  channel.sendCounted('supplementary-message', Buffer.alloc(0));
  const reporter: Reporter = {
    info: (message) => channel.sendCounted('progress', encodeBytes(message)),
    warn: (message) => terminal.warn(message),
    debug: (message) => terminal.debug(message),
    progress: (label, bytes) => terminal.progress(label, bytes),
  };
  const here = programs.with({ cwd, terminal: ['ignore', STANDARD_ERROR, STANDARD_ERROR] });
  try {
    const request = pushRequest(invocation, kind, signing, words[0]);
    await carryOutPush(invocation, { ...host, programs: here, reporter }, request, remoteSigner(channel));
    channel.sendLine('complete');
  } finally {
    process.stdin.destroy();
  }
}
