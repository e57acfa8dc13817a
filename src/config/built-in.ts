import type { Distro } from './distro.ts';
import { configSource, type ConfigSource, type GitConfig, type Setting } from './git-config.ts';
import { MIRROR_DISTRO } from './mirror-distro.ts';

type Section = Readonly<Record<string, string>>;

const SECTIONS: Readonly<Record<string, Section>> = {
  'dgit.default': {
    distro: 'debian',
    'old-dsc-distro': 'debian',
    'default-suite': 'unstable',
    username: '',
    ssh: 'ssh',
    'archive-query': 'madison:',
    'archive-query-default-component': 'main',
    'aptget-components': 'main',
    'source-only-uploads': 'ok',
    'policy-query-supported-ssh': 'unknown',
    'dsc-url-proto-ok': 'false',
    'push-subcmd': 'warn,built',
  },
  'dgit.dsc-url-proto-ok': { http: 'true', https: 'true', git: 'true' },
  'dgit.vcs-git': { suites: 'sid' },
  // Devuan's table in distro-info-data has a suite of this name too. It only corrects what the tables say.
  'dgit-suite.experimental': { distro: 'debian' },
  'dgit-suite.*-security': { distro: 'debian-security' },
  'dgit-distro.debian': {
    'archive-query': 'ftpmasterapi:',
    'archive-query-url': 'https://api.ftp-master.debian.org/',
    mirror: 'http://ftp.debian.org/debian/',
    'mirror-fallback': 'https://incoming.debian.org/debian-buildd/',
    'git-url': 'https://git.dgit.debian.org',
    'git-url-suffix': '',
    'git-check': 'url',
    'git-check-suffix': '/info/refs',
    'upload-host': 'ftp-master',
    'new-private-pushers': 't',
    'source-only-uploads': 'not-wholly-new',
    'policy-query-supported-ssh': 'true',
    'backports-quirk': '(squeeze)-backports*',
    'experimental-quirk-rc-buggy': 'sid',
  },
  'dgit-distro.debian/push': {
    'git-url': '',
    'git-proto': 'git+ssh://',
    'git-user-force': 'dgit',
    'git-host': 'push.dgit.debian.org',
    'git-path': '/dgit/debian/repos',
    'git-check': 'ssh-cmd',
    'git-create': 'true',
  },
  'dgit-distro.debian-security': {
    'archive-query': 'aptget:',
    'nominal-distro': 'debian',
    mirror: 'http://security.debian.org/debian-security/',
    'aptget-suite-map': 's#buster-security$#buster/updates#',
    'aptget-suite-rmap': 's#buster$#buster-security#',
  },
  'dgit-distro.debian-security/push': {
    'unsupported-error':
      "Debian's security archive takes no uploads by dgit: a push would publish an embargoed fix on the public git server",
  },
  [`dgit-distro.${MIRROR_DISTRO}`]: { 'aptget-components': '*', 'chase-dsc-distro': 'false', readonly: 'true' },
  'dgit-distro.debian-backports': { mirror: 'http://backports.debian.org/debian-backports/' },
  'dgit-distro.ubuntu': { 'git-check': 'false', mirror: 'http://archive.ubuntu.com/ubuntu' },
  'dgit-distro.ubuntucloud': {
    'git-check': 'false',
    'nominal-distro': 'ubuntu',
    'archive-query': 'aptget:',
    mirror: 'http://ubuntu-cloud.archive.canonical.com/ubuntu',
    'aptget-suite-map': 's#^([^-:]+):(.+)$#$1-updates/$2#; s#^([^:]+):(.+)$#$1/$2#',
    'aptget-suite-rmap': 's#/#-#',
  },
};

const SOURCE_NAME = 'the built-in settings';

/** What the distro debian is unless the user says otherwise. */
const DEBIAN: Section = SECTIONS['dgit-distro.debian'] ?? {};

function testDummy(directory: string): Section {
  return {
    ssh: `${directory}/ssh`,
    username: 'alice',
    'git-check': 'ssh-cmd',
    'git-create': 'ssh-cmd',
    'git-url': `${directory}/git`,
    'git-path': `${directory}/git`,
    'git-host': 'git',
    'upload-host': 'test-dummy',
    'archive-query': 'dummycatapi:',
    'archive-query-url': `file://${directory}/aq/`,
    mirror: `file://${directory}/mirror/`,
  };
}

/** The weakest source of settings. `testDummyDirectory` is $DGIT_TEST_DUMMY_DIR, which scripts around dgit use. */
export function builtInConfig(testDummyDirectory = 'DGIT_TEST_DUMMY_DIR-unset'): ConfigSource {
  const sections = Object.entries({ ...SECTIONS, 'dgit-distro.test-dummy': testDummy(testDummyDirectory) });
  const settings = sections.flatMap(([prefix, section]) =>
    Object.entries(section).map(([name, value]): Setting => [`${prefix}.${name}`, value]),
  );
  return configSource(SOURCE_NAME, settings);
}

/** A key's value, unless it is only built in. */
export function usersOwnValue(config: GitConfig, key: string): string | undefined {
  const value = config.get(key);
  return config.sources.some(({ name, values }) => name !== SOURCE_NAME && values.has(key)) ? value : undefined;
}

/**
 * Where to look, in order, for a file that the mirror lacks. The built-in place is Debian's queue of new uploads,
 * which has nothing for someone who has pointed the distro at another archive, and should not hear of their packages.
 */
export function fallbackMirrors(distro: Distro): string[] {
  const asksDebian = ['archive-query', 'archive-query-url'].every((name) => distro.get(name) === DEBIAN[name]);
  const urls = [asksDebian ? distro.get('mirror-fallback') : undefined, distro.getUsersOwn('mirror-fallback')];
  return [...new Set(urls.flatMap((url) => url || []))];
}
