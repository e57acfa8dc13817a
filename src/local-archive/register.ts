// Debian's dgit follows no include directives, so the settings go into the user's own files.
import { realpathSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { joinedKey } from '../archive/joined-archive.ts';
import { configurationError, type GitConfig } from '../config/git-config.ts';
import { distroOfSuite } from '../config/suites.ts';
import { decodeBytes } from '../system/bytes.ts';
import { readFileIfExists, unlessMissing, writeFileAtomically } from '../system/files.ts';
import type { Programs } from '../system/programs.ts';
import { command, shellQuote } from '../system/shell.ts';
import { fileUrl, findLocalArchive, type LocalArchive, pathIn, suiteNames } from './layout.ts';
import { uploadHost } from './scripts.ts';
import { type JoinedArchive, urlHost } from './team/joined.ts';

/** Debian's names that distro-info does not list. */
const DEBIAN_SUITE = /^(?:unstable|testing|(?:old)*stable|sid|experimental|rc-buggy)$|-(?:updates|backports|security)$/;

export interface Registration {
  /** Global git settings that are missing or differ. */
  readonly settings: readonly (readonly [key: string, value: string])[];
  /** Further arguments for `git config --global`, which come first. */
  readonly edits: readonly (readonly string[])[];
  /** The suite names that reach this archive only with `-d`. */
  readonly takenSuites: readonly string[];
  readonly warnings: readonly string[];
  readonly dputFile: { readonly path: string; readonly content: string };
}

/** The setting that marks a distro as a local archive, and gives its directory. */
export function directoryKey(distro: string): string {
  return `dgit-distro.${distro}.local-archive`;
}

/** What differs between an archive on this machine and one that is joined. */
interface Route {
  readonly command: 'init' | 'join';
  /** The setting that says what kind of archive the distro is, and gives its directory. */
  readonly marker: 'local-archive' | 'joined-archive';
  /** Of the distro, by their last names. */
  readonly settings: Readonly<Record<string, string>>;
  /** In bin/: what dput runs once it has copied an upload into incoming/. */
  readonly uploadScript: string;
}

/** How either dgit reads the files in an archive's directory, by the settings' last names. */
export function readingSettings(archive: LocalArchive): Record<string, string> {
  return {
    // The one method that needs no server and no trusted apt key, and knows a new package from a broken archive.
    'archive-query': `dummycat:${pathIn(archive, 'index')}`,
    mirror: fileUrl(pathIn(archive, 'mirror')),
    'git-url': fileUrl(pathIn(archive, 'repositories')),
    'git-url-suffix': '.git',
  };
}

function distroSettings(archive: LocalArchive, route: Route): [string, string][] {
  const service = pathIn(archive, 'scripts', 'git-service');
  return Object.entries({
    // It comes first, so that a run that is cut short can be repeated: without it, the distro's name would seem taken.
    [route.marker]: archive.directory,
    'default-suite': archive.suites[0],
    ...readingSettings(archive),
    ...route.settings,
    'git-check': 'ssh-cmd',
    'git-create': 'ssh-cmd',
    // This setting goes through the shell only if it has white space.
    ssh: /\s/.test(service) ? shellQuote([service]) : service,
    'policy-query-supported-ssh': 'false',
    'upload-host': uploadHost(archive),
  }).map(([name, value]) => [`dgit-distro.${archive.distro}.${name}`, value]);
}

/**
 * Debian's dgit crashes on fetching a suite that has its distro's name, as both name its staging refs. Under an alias
 * those refs move, while the settings, tags and Dgit fields keep the distro's own name.
 */
function aliasSettings({ distro, suites }: LocalArchive): [string, string][] {
  if (!suites.includes(distro)) return [];
  return [
    [`dgit-distro.${distro}+archive.nominal-distro`, distro],
    [`dgit-distro.${distro}.alias-canon`, `${distro}+archive`],
  ];
}

/** A distro can be taken over only from an archive that has been moved or deleted. */
function requireFreeName(config: GitConfig, archive: LocalArchive, hint: string): void {
  const { distro } = archive;
  const registered = config.get(directoryKey(distro));
  if (registered === undefined) {
    const keys = config.sources.flatMap(({ values }) => [...values.keys()]);
    const clash = keys.find((key) => {
      const [, name] =
        /^dgit-distro\.([^/]+)(?:\/.*)?\.(?:alias-canon|nominal-distro|archive-query|mirror|git-url|git-host|upload-host)$/.exec(
          key,
        ) ?? [];
      return name === distro;
    });
    if (clash) throw configurationError(`there is already a distro called ${distro}: ${clash} is set`, hint);
  } else if (
    unlessMissing(() => realpathSync(registered)) !== archive.directory &&
    findLocalArchive(registered)?.distro === distro
  ) {
    throw configurationError(`the distro ${distro} is already the local archive in ${registered}`, hint);
  }
}

/** `config` must be without any repository's own settings. */
export function planRegistration(config: GitConfig, home: string, archive: LocalArchive): Registration {
  requireFreeName(config, archive, 'Choose another name with --distro NAME.');
  const settings = {
    'git-host': 'localhost',
    'git-path': pathIn(archive, 'repositories'),
  };
  return planRoute(config, home, archive, {
    command: 'init',
    marker: 'local-archive',
    settings,
    uploadScript: 'process-incoming',
  });
}

/**
 * git takes its ssh command from settings that hold for every URL. So one that is for this archive alone is run as the
 * proxy for a host that does not exist, to which git is told to send the archive's URLs.
 */
function proxyEdits(config: GitConfig, archive: JoinedArchive, gitUrl: string): string[][] {
  const host = `${uploadHost(archive)}.invalid`;
  const rewrite = `url.git://${host}/${archive.distro}/.insteadof`;
  const proxy = `${pathIn(archive, 'scripts', 'git-proxy')} for ${host}`;
  const pattern = ` for ${host.replace(/[.+]/g, '[$&]')}$`;
  const proxies = config.getAll('core.gitproxy').filter((value) => value.endsWith(` for ${host}`));
  const rewritten = config.get(rewrite);
  if (archive.ssh.join(' ') === 'ssh') {
    return [
      ...(rewritten === undefined ? [] : [['--unset-all', rewrite]]),
      ...(proxies.length === 0 ? [] : [['--unset-all', 'core.gitproxy', pattern]]),
    ];
  }
  return [
    ...(proxies.join() === proxy ? [] : [['--replace-all', 'core.gitproxy', proxy, pattern]]),
    ...(rewritten === `${gitUrl}/` ? [] : [['--replace-all', rewrite, `${gitUrl}/`]]),
  ];
}

/** As `planRegistration`, for a team's archive. Requests name it by its distro, so it can move without members' help. */
export function planJoinedRegistration(config: GitConfig, home: string, archive: JoinedArchive): Registration {
  const { distro } = archive;
  if (config.get(joinedKey(distro)) === undefined) {
    const remove = command`git config --global --remove-section dgit-distro.${distro}`;
    requireFreeName(config, archive, `Two distros cannot have one name. If yours is no longer needed: ${remove}`);
  }
  const gitUrl = `ssh://${urlHost(archive)}/${distro}`;
  const settings = {
    'git-url': gitUrl,
    'git-host': archive.host,
    'git-path': `/${distro}`,
  };
  const registration = planRoute(config, home, archive, {
    command: 'join',
    marker: 'joined-archive',
    settings,
    uploadScript: 'send',
  });
  // The archive may have moved from this machine to the team's.
  const wasLocal = config.get(directoryKey(distro)) !== undefined;
  const edits = [...(wasLocal ? [['--unset-all', directoryKey(distro)]] : []), ...proxyEdits(config, archive, gitUrl)];
  return { ...registration, edits };
}

function planRoute(config: GitConfig, home: string, archive: LocalArchive, route: Route): Registration {
  const { distro } = archive;
  const settings = [...distroSettings(archive, route), ...aliasSettings(archive)].filter(([key, value]) => {
    const present = config.get(key);
    return key.endsWith('.default-suite')
      ? present === undefined || !suiteNames(archive).has(present)
      : present !== value;
  });
  const [takenSuites, warnings]: [string[], string[]] = [[], []];
  for (const suite of suiteNames(archive).keys()) {
    const key = `dgit-suite.${suite}.distro`;
    const assigned = config.get(key);
    if (assigned === undefined) {
      settings.push([key, distro]);
      const former = distroOfSuite(config, suite);
      if (former !== distro && (DEBIAN_SUITE.test(suite) || former !== distroOfSuite(config, 'no-such-suite'))) {
        warnings.push(
          `the suite ${suite} now means this archive in all your repositories. For ${former}'s, give ${command`-d ${former}`}. ` +
            `To undo this: ${command`git config --global --unset ${key}`}`,
        );
      }
    } else if (assigned !== distro) {
      takenSuites.push(suite);
      warnings.push(
        `the suite ${suite} still means the distro ${assigned}, as ${key} says. For this archive, give ${command`-d ${distro}`}.`,
      );
    }
  }
  return { settings, edits: [], takenSuites, warnings, dputFile: planDputFile(home, archive, route) };
}

function dputTarget(archive: LocalArchive, { uploadScript }: Route): string {
  return Object.entries({
    method: 'local',
    fqdn: 'localhost',
    incoming: pathIn(archive, 'incoming'),
    // It is for the archive to say whether it needs a signature, and whose.
    allow_unsigned_uploads: '1',
    run_dinstall: '0',
    post_upload_command: shellQuote([pathIn(archive, 'scripts', uploadScript)]),
  })
    .map(([name, value]) => `${name} = ${value.replaceAll('%', '%%')}\n`)
    .join('');
}

function planDputFile(home: string, archive: LocalArchive, route: Route): Registration['dputFile'] {
  // The file may be a link into a collection of dotfiles.
  const path = unlessMissing(() => realpathSync(join(home, '.dput.cf'))) ?? join(home, '.dput.cf');
  const text = decodeBytes(readFileIfExists(path) ?? Buffer.of());
  const host = uploadHost(archive);
  const [begin, end] = [`# Start of ${host}: "dgit archive `, `# End of ${host}.\n`];
  const block = `${begin}${route.command}" rewrites this part.\n[${host}]\n${dputTarget(archive, route)}${end}`;
  const from = text.indexOf(begin);
  const to = from < 0 ? -1 : text.indexOf(end, from);
  if (to >= 0) return { path, content: text.slice(0, from) + block + text.slice(to + end.length) };
  if (text.split('\n').some((line) => line.startsWith(`[${host}]`))) {
    throw configurationError(
      `${path} already has a target called ${host}`,
      route.command === 'init' ? 'Remove it, or choose another name with --distro NAME.' : 'Remove it, or rename it.',
    );
  }
  return { path, content: text === '' ? block : `${text.replace(/[^\n]$/, '$&\n')}\n${block}` };
}

/** The dput target comes first and the suites last, so that an interrupted run sends nothing astray. */
export async function register(programs: Programs, { settings, edits, dputFile }: Registration): Promise<void> {
  const mode = statSync(dputFile.path, { throwIfNoEntry: false })?.mode;
  writeFileAtomically(dputFile.path, dputFile.content, { mode });
  for (const edit of edits) await programs.run('git', ['config', '--global', ...edit]);
  for (const [key, value] of settings) await programs.run('git', ['config', '--global', '--replace-all', key, value]);
}
