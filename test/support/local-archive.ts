import type { Sandbox } from './sandbox.ts';

/** Runs `dgit archive init`, for a distro and a suite that are both called `local`. */
export class LocalArchive {
  readonly box: Sandbox;
  readonly directory: string;
  /** For apt, as the command prints it. */
  readonly sourcesLine: string;

  constructor(box: Sandbox, directory = 'archive', ...options: string[]) {
    this.box = box;
    this.directory = box.path(directory);
    this.sourcesLine = /^deb .*/m.exec(box.dgit('.', 'archive', 'init', directory, ...options))![0];
  }

  add(...args: string[]) {
    return this.box.dgit('.', 'archive', 'add', this.directory, ...args);
  }

  /** Lines such as `ex 1.0-1 source`. */
  list(suite = 'local') {
    const format = '${package} ${version} ${$architecture}\n';
    return this.box
      .run(['reprepro', '-b', this.directory, '--list-format', format, 'list', suite])
      .split('\n')
      .filter(Boolean)
      .sort();
  }

  /** Has apt and dpkg install a package below `root`, which takes no privilege. Update first. */
  aptInstall(root: string, name: string) {
    const { box } = this;
    for (const path of ['status', 'updates/.keep', 'info/.keep']) box.write(`${root}/var/lib/dpkg/${path}`, '');
    const dpkg = [`--root=${box.path(root)}`, `--log=${box.path('apt/dpkg.log')}`, '--force-not-root'];
    // In a user namespace, giving a file to root fails in a way that dpkg does not excuse.
    const wrapper = box.write('apt/dpkg', '#!/bin/sh\nFAKEROOTDONTTRYCHOWN=1 exec fakeroot dpkg "$@"\n', 0o755);
    const settings = [
      `Dir::Log=${box.path('apt')}`,
      `Dir::Bin::dpkg=${wrapper}`,
      ...dpkg.map((option) => `DPkg::Options::=${option}`),
    ];
    this.aptGet('.', ...settings.map((setting) => `-o${setting}`), '--yes', 'install', name);
  }

  /** Runs apt-get with a private state and this archive as its only source. */
  aptGet(cwd: string, ...args: string[]) {
    const { box } = this;
    const key = box.write('apt/key.gpg', box.read(`${this.directory}/mirror/archive-key.gpg`));
    const line = this.sourcesLine.replace(/\/etc\/apt\/keyrings\/[^\]]*/, key);
    box.write('apt/sources.list', `${line}\n${line.replace('deb', 'deb-src')}\n`);
    for (const path of ['status', 'lists/partial/.keep', 'archives/partial/.keep']) box.write(`apt/${path}`, '');
    const settings = {
      'Dir::Etc::sourcelist': box.path('apt/sources.list'),
      'Dir::Etc::sourceparts': '-',
      'Dir::State': box.path('apt'),
      'Dir::State::status': box.path('apt/status'),
      'Dir::Cache': box.path('apt'),
      'APT::Sandbox::User': 'root',
      'APT::Update::Error-Mode': 'any',
    };
    return box.run(['apt-get', ...Object.entries(settings).map(([name, value]) => `-o${name}=${value}`), ...args], {
      cwd,
    });
  }
}
