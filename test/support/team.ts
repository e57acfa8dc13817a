import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { onTestFinished } from 'vitest';
import { LocalArchive } from './local-archive.ts';
import { type Sandbox, sandbox } from './sandbox.ts';
import { listenWithSshd, makeSshKey } from './sshd.ts';
import { makeKey } from './test-distro.ts';

export const HOST = '127.0.0.1';

/** Someone with a machine of their own: a sandbox with a signing key and an ssh key. */
export class Person {
  readonly box = sandbox();
  readonly name: string;
  readonly fingerprint: string;
  readonly sshKey = makeSshKey(this.box, 'home/id');

  constructor(name: string) {
    this.name = `${name}@example.org`;
    this.fingerprint = makeKey(this.box, `${name} <${this.name}>`);
    this.box.append('home/.gitconfig', `[dgit "default"]\nkeyid = ${this.fingerprint}\n`);
  }

  exportKey(fingerprint = this.fingerprint) {
    return this.box.write(`${fingerprint}.asc`, this.box.run(['gpg', '--armor', '--export', fingerprint]));
  }

  /** Runs a program without waiting for it. */
  async start([program, ...args]: string[], cwd = '.') {
    const child = spawn(program, args, {
      cwd: this.box.path(cwd),
      env: this.box.env,
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    onTestFinished(() => void child.kill());
    let output = '';
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
    const [status] = await once(child, 'close');
    return { status, output };
  }
}

/** The archive of the distro acme, with the suites acme and next, and its owner's sshd. */
export class Team {
  readonly box: Sandbox = sandbox();
  readonly archive: LocalArchive;
  #server = { port: 0, knownHosts: '' };

  constructor(directory = 'archive') {
    this.archive = new LocalArchive(this.box, directory, '--distro=acme', '--suite=acme', '--suite=next');
  }

  get address() {
    return `${HOST}:${this.archive.directory}`;
  }

  async listen() {
    const { box } = this;
    const environment = ['HOME', 'TMPDIR', 'GIT_CONFIG_NOSYSTEM'].map((name) => `${name}=${box.env[name]}`).join(' ');
    const settings = `AuthorizedKeysFile ${box.path('home/.ssh/authorized_keys')}\nSetEnv ${environment}\n`;
    this.#server = await listenWithSshd(box, settings);
    return this;
  }

  allow(person: Person, ...options: string[]) {
    const { directory } = this.archive;
    return this.box.dgit(
      '.',
      'archive',
      'allow',
      directory,
      person.exportKey(),
      `--ssh-key=${person.sshKey}`,
      ...options,
    );
  }

  /** Writes the person's ssh settings for this sshd. The key exchange is the cheapest, as there are many logins. */
  sshConfig({ box }: Person) {
    const { port, knownHosts } = this.#server;
    return box.write(
      'home/ssh_config',
      `Port ${port}\nIdentityFile ${box.path('home/id')}\nIdentitiesOnly yes\nIdentityAgent none\nBatchMode yes\n` +
        `UserKnownHostsFile ${knownHosts}\nKexAlgorithms ecdh-sha2-nistp256\n`,
    );
  }

  /** Stands for ~/.ssh/config, which ssh seeks in the account's real home whatever HOME says. */
  configureSsh(person: Person) {
    const { box } = person;
    box.write('home/bin/ssh', `#!/bin/sh\nexec /usr/bin/ssh -F ${this.sshConfig(person)} "$@"\n`, 0o755);
    Object.assign(box.env, {
      PATH: `${box.path('home/bin')}:${box.env.PATH}`,
      GIT_SSH: undefined,
      GIT_SSH_VARIANT: 'ssh',
    });
  }

  /** Admits the person, who joins. */
  admit(person: Person) {
    this.allow(person);
    this.configureSsh(person);
    person.box.dgit('.', 'archive', 'join', this.address);
    return person;
  }

  /** The audit log, without its times. */
  log() {
    return this.box.read(`${this.archive.directory}/logs/audit.log`).replace(/^\S+ /gm, '');
  }
}
