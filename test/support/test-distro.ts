import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { prepared } from './prepared.ts';
import type { Sandbox } from './sandbox.ts';
import { MAINTAINER } from './source-package.ts';

/** Makes a signing key with no passphrase, and returns its fingerprint. */
export function makeKey(box: Sandbox, owner = MAINTAINER) {
  const status = box.run([
    'gpg',
    '-q',
    '--batch',
    '--status-fd=1',
    '--passphrase',
    '',
    '--quick-gen-key',
    owner,
    'ed25519',
    'sign',
    'never',
  ]);
  return /KEY_CREATED \w (\w+)/.exec(status)![1];
}

/**
 * The distro `test`, with the suite sid (unstable): Debian's real dgit-repos-server behind an ssh command that stays
 * on this machine, dput into `incoming/`, a reprepro archive in `mirror/`, and the query API as files in `aq/`.
 */
export class TestDistro {
  readonly box: Sandbox;
  readonly fingerprint: string;

  /** `fingerprint` is given where the sandbox has the distro already, as in a copy of a prepared one. */
  constructor(box: Sandbox, packages = ['ex'], fingerprint?: string) {
    this.box = box;
    this.fingerprint = fingerprint ?? makeKey(box);
    if (fingerprint === undefined) this.#create(packages);
  }

  /** A distro and what `fill` adds to it, made once in a run. See `prepared`. */
  static prepared(box: Sandbox, key: string, fill: (distro: TestDistro) => unknown) {
    const fingerprint = prepared(box, key, (original) => {
      const distro = new TestDistro(original);
      fill(distro);
      return distro.fingerprint;
    });
    return new TestDistro(box, [], fingerprint);
  }

  #create(packages: string[]) {
    const { box } = this;
    box.run(['gpg', '--output', 'keyring.gpg', '--export']);
    box.git('.', 'init', '-q', '--bare', 'srv/distro=test/repos/_template');
    box.write('srv/distro=test/suites', 'sid\n');
    box.write('srv/distro=test/suites-master', 'sid\n');
    symlinkSync('/usr/bin/dgit-repos-policy-trusting', box.path('srv/distro=test/policy-hook'));
    const dispatch = `dgit-ssh-dispatch ${box.path('srv')} ${box.path('keyring.gpg')},a`;
    box.env.GIT_SSH = box.write('ssh', `#!/bin/sh\nshift\nSSH_ORIGINAL_COMMAND="$*" exec ${dispatch}\n`, 0o755);
    box.append(
      'home/.gitconfig',
      `[dgit-distro "test"]
ssh = ${box.path('ssh')}
git-url = ssh://localhost/dgit/test/repos
git-host = localhost
git-path = /dgit/test/repos
git-check = ssh-cmd
git-create = true
archive-query = dummycatapi:
archive-query-url = file://${box.path('aq')}/
mirror = file://${box.path('mirror')}
upload-host = test
`,
    );
    mkdirSync(box.path('incoming'));
    box.append('home/.dput.cf', `[test]\nmethod = local\nfqdn = localhost\nincoming = ${box.path('incoming')}\n`);
    box.write(
      'mirror/conf/distributions',
      'Codename: sid\nSuite: unstable\nArchitectures: source amd64\nComponents: main\n',
    );
    box.write('aq/suites', JSON.stringify([{ name: 'unstable', codename: 'sid' }]));
    for (const source of packages) box.write(`aq/dsc_in_suite/sid/${source}`, '[]');
    symlinkSync('sid', box.path('aq/dsc_in_suite/unstable'));
  }

  /**
   * Spares two slow programs, for tests that are about neither. A push asks dput for its settings only if it is called
   * `dput`. And to read a repository that exists, dgit-ssh-dispatch only starts git.
   */
  withShortCuts() {
    const { box } = this;
    box.append('home/.gitconfig', '[dgit "default"]\ncmd-dput = /usr/bin/dput\n');
    const read = `for repository in ${box.path('srv/distro=test/repos')}/*.git; do
  [ -d "$repository" ] && [ "$*" = "git-upload-pack '/dgit/test/repos/\${repository##*/}'" ] &&
    exec git upload-pack --strict "$repository"
done`;
    box.write(
      'ssh',
      box.read('ssh').replace(/^shift$/m, () => `shift\n${read}`),
    );
    return this;
  }

  /** The server's bare repository for a package. */
  repository(source = 'ex') {
    return this.box.path(`srv/distro=test/repos/${source}.git`);
  }

  /** The names of the files that dput has delivered. */
  incoming() {
    return readdirSync(this.box.path('incoming')).sort();
  }

  /** Moves what was uploaded into the archive, and returns the path of its .dsc there. */
  publish(source = 'ex') {
    const changes = this.incoming().find((name) => name.startsWith(`${source}_`) && name.endsWith('.changes'));
    this.box.run([
      'reprepro',
      '-s',
      '-b',
      'mirror',
      '--ignore=wrongdistribution',
      'include',
      'sid',
      `incoming/${changes}`,
    ]);
    for (const name of this.incoming()) rmSync(this.box.path('incoming', name));
    return this.#index(source);
  }

  /** Puts a source package into the archive, as an upload made without dgit would. */
  include(dsc: string, source = 'ex') {
    this.box.run([
      'reprepro',
      '-s',
      '-b',
      'mirror',
      '-S',
      'misc',
      '-P',
      'optional',
      'includedsc',
      'sid',
      this.box.path(dsc),
    ]);
    return this.#index(source);
  }

  #index(source: string) {
    const directory = `${source.slice(0, source.startsWith('lib') ? 4 : 1)}/${source}`;
    const name = readdirSync(this.box.path('mirror/pool/main', directory)).find((entry) => entry.endsWith('.dsc'))!;
    const path = this.box.path('mirror/pool/main', directory, name);
    const version = /^Version: (.*)/m.exec(this.box.read(path))![1];
    const sha256sum = createHash('sha256').update(readFileSync(path)).digest('hex');
    this.box.write(
      `aq/dsc_in_suite/sid/${source}`,
      JSON.stringify([{ version, component: 'main', filename: `${directory}/${name}`, sha256sum }]),
    );
    return path;
  }
}
