import { spawn } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { onTestFinished } from 'vitest';
import { shellQuote } from '../../src/system/shell.ts';
import type { Sandbox } from './sandbox.ts';

/**
 * Serves the current user on a loopback port until the test ends, with throwaway keys, and returns the ssh command
 * that reaches it. Commands run in the sandbox's environment.
 */
export async function startSshd(box: Sandbox) {
  for (const key of ['host', 'user']) box.run(['ssh-keygen', '-q', '-t', 'ed25519', '-N', '', '-f', `home/${key}-key`]);
  const environment = Object.entries(box.env).map(([name, value]) => `${name}=${value}`);
  const shell = box.write(
    'home/shell',
    `#!/bin/sh\nexec env -i ${shellQuote(environment)} sh -c "$SSH_ORIGINAL_COMMAND"\n`,
    0o755,
  );
  const config = box.write(
    'home/sshd_config',
    `HostKey ${box.path('home/host-key')}\nAuthorizedKeysFile ${box.path('home/user-key.pub')}\nForceCommand ${shell}\n` +
      'StrictModes no\nUsePAM no\nPasswordAuthentication no\nKbdInteractiveAuthentication no\nPermitUserRC no\n',
  );
  // As root, sshd insists on the directory that its service would have made.
  if (process.getuid?.() === 0) mkdirSync('/run/sshd', { recursive: true, mode: 0o755 });

  const probe = createServer();
  await new Promise<void>((listening) => probe.listen(0, '127.0.0.1', listening));
  const { port } = probe.address() as AddressInfo;
  await new Promise((closed) => probe.close(closed));
  const options = ['-D', '-e', '-f', config, `-oListenAddress=127.0.0.1:${port}`, '-oPidFile=none', '-oLogLevel=INFO'];
  const sshd = spawn('/usr/sbin/sshd', options, { stdio: ['ignore', 'ignore', 'pipe'] });
  onTestFinished(() => void sshd.kill());
  await new Promise<void>((listening, reject) => {
    let log = '';
    sshd.stderr.on('data', (chunk) => (log += chunk).includes('Server listening') && listening());
    sshd.once('error', reject).once('close', () => reject(new Error(`sshd stopped: ${log}`)));
  });

  const knownHosts = box.write('home/known_hosts', `[127.0.0.1]:${port} ${box.read('home/host-key.pub')}`);
  const identity = ['-i', box.path('home/user-key'), '-oIdentitiesOnly=yes', '-oIdentityAgent=none', '-oBatchMode=yes'];
  return shellQuote(['ssh', '-F', 'none', `-p${port}`, ...identity, `-oUserKnownHostsFile=${knownHosts}`]);
}
