import { spawn } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { onTestFinished } from 'vitest';
import { shellQuote } from '../../src/system/shell.ts';
import type { Sandbox } from './sandbox.ts';

export function makeSshKey(box: Sandbox, path: string) {
  box.run(['ssh-keygen', '-q', '-t', 'ed25519', '-N', '', '-f', path]);
  return box.path(`${path}.pub`);
}

/** Runs sshd for the current user on a loopback port, until the test ends. */
export async function listenWithSshd(box: Sandbox, settings: string) {
  makeSshKey(box, 'home/host-key');
  const config = box.write(
    'home/sshd_config',
    `HostKey ${box.path('home/host-key')}\n${settings}` +
      'StrictModes no\nUsePAM no\nPasswordAuthentication no\nKbdInteractiveAuthentication no\nPermitUserRC no\n',
  );
  // As root, sshd insists on the directory that its service would have made.
  if (process.getuid?.() === 0) mkdirSync('/run/sshd', { recursive: true, mode: 0o755 });

  const probe = createServer();
  await new Promise<void>((listening) => probe.listen(0, '127.0.0.1', listening));
  const { port } = probe.address() as AddressInfo;
  await new Promise((closed) => probe.close(closed));
  // A pipe would fill up while the test waits for a program.
  const log = box.write('home/sshd.log', '');
  const options = ['-D', '-E', log, '-f', config, `-oListenAddress=127.0.0.1:${port}`, '-oPidFile=none'];
  const sshd = spawn('/usr/sbin/sshd', [...options, '-oLogLevel=INFO'], { stdio: 'ignore' });
  onTestFinished(() => void sshd.kill());
  let ending: string | undefined;
  sshd.once('error', (error) => (ending = error.message)).once('close', (status) => (ending ??= `status ${status}`));
  while (!box.read(log).includes('Server listening')) {
    if (ending !== undefined) throw new Error(`sshd stopped with ${ending}: ${box.read(log)}`);
    await sleep(10);
  }
  return { port, knownHosts: box.write('home/known_hosts', `[127.0.0.1]:${port} ${box.read('home/host-key.pub')}`) };
}

/**
 * Serves the current user with throwaway keys, and returns the ssh command that reaches it. Commands run in the
 * sandbox's environment.
 */
export async function startSshd(box: Sandbox) {
  const key = makeSshKey(box, 'home/user-key');
  const environment = Object.entries(box.env).map(([name, value]) => `${name}=${value}`);
  const shell = box.write(
    'home/shell',
    `#!/bin/sh\nexec env -i ${shellQuote(environment)} sh -c "$SSH_ORIGINAL_COMMAND"\n`,
    0o755,
  );
  const { port, knownHosts } = await listenWithSshd(box, `AuthorizedKeysFile ${key}\nForceCommand ${shell}\n`);
  const identity = ['-i', box.path('home/user-key'), '-oIdentitiesOnly=yes', '-oIdentityAgent=none', '-oBatchMode=yes'];
  return shellQuote(['ssh', '-F', 'none', `-p${port}`, ...identity, `-oUserKnownHostsFile=${knownHosts}`]);
}
