const PACKAGE_OF_PROGRAM: Readonly<Record<string, string>> = {
  'apt-cache': 'apt',
  'apt-config': 'apt',
  'apt-get': 'apt',
  debsign: 'devscripts',
  debdiff: 'devscripts',
  'desktop-file-validate': 'desktop-file-utils',
  'dpkg-buildpackage': 'dpkg-dev',
  'dpkg-deb': 'dpkg',
  'dpkg-genbuildinfo': 'dpkg-dev',
  'dpkg-genchanges': 'dpkg-dev',
  'dpkg-parsechangelog': 'dpkg-dev',
  'dpkg-query': 'dpkg',
  'dpkg-scanpackages': 'dpkg-dev',
  'dpkg-source': 'dpkg-dev',
  'dpkg-vendor': 'dpkg-dev',
  flock: 'util-linux',
  gbp: 'git-buildpackage',
  gpg: 'gnupg',
  iconv: 'libc-bin',
  mergechanges: 'devscripts',
  'mk-origtargz': 'devscripts',
  newuidmap: 'uidmap',
  prlimit: 'util-linux',
  rmadison: 'devscripts',
  ssh: 'openssh-client',
  'ssh-keygen': 'openssh-client',
  timeout: 'coreutils',
  unshare: 'util-linux',
  uscan: 'devscripts',
  xz: 'xz-utils',
};

export function installCommand(program: string): string {
  // Debian 12's dgit is too old to have it.
  if (program === 'mini-git-tag-fsck') return "sudo apt satisfy 'dgit (>= 12)'";
  return `sudo apt install ${PACKAGE_OF_PROGRAM[program] ?? program}`;
}
