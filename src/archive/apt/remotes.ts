import { existsSync, lstatSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { unescape } from 'node:querystring';
import { MACHINE_MIRROR } from '../../config/mirror-distro.ts';
import { splitWords } from '../../debian/text.ts';
import { errorMessage } from '../../system/error.ts';
import { listDirectory } from '../../system/files.ts';
import { curlDownloader } from '../curl.ts';
import { Downloader } from '../download.ts';
import type { Access } from '../query.ts';
import { localPath } from '../url.ts';
import type { AptConfig } from './apt-config.ts';
import { AptHelper } from './apt-helper.ts';
import type { AptRemote } from './release.ts';
import { aptTrust, keyringTrust, type Trust } from './signature.ts';
import { type AptSource, readMachineSources, sourcesOfSuite } from './sources-list.ts';

/** curl, unless only apt may know the way. */
function downloaderFor(access: Access, config: AptConfig, url: string, machines: boolean): Downloader {
  const { programs, reporter, retryPolicy } = access;
  const plain = /^(?:https?|ftp):/.test(url) && !machines && !config.hasOwnRoute;
  if (plain || localPath(url) !== undefined) return curlDownloader(access);
  return new Downloader(
    new AptHelper(programs, retryPolicy.timeoutSeconds),
    reporter,
    retryPolicy.retries,
    programs.limits,
  );
}

/** Those of `--keyring` and the distro's `keyring` setting. */
export function keyringPaths({ distro, programs }: Pick<Access, 'distro' | 'programs'>): string[] {
  const expand = (path: string): string =>
    path.startsWith('~/') ? join(programs.env.HOME ?? '/', path.slice(2)) : resolve(programs.cwd, path);
  return distro.getAll('keyring').map(expand);
}

function ownTrust(access: Access): Trust[] {
  const paths = keyringPaths(access);
  return paths.length > 0 ? [keyringTrust(paths)] : [];
}

/** What this machine's sources say about an archive that was named by its URL. They need not be in order for that. */
function sourcesAt({ reporter }: Access, config: AptConfig, url: string): AptSource[] {
  try {
    return readMachineSources(config).filter((source) => unescape(source.url) === unescape(url));
  } catch (error) {
    reporter.debug(`passing over apt's sources: ${errorMessage(error)}`);
    return [];
  }
}

/** For files of an archive whose index was read elsewhere. */
export function downloaderAt(access: Access, config: AptConfig, url: string): Downloader {
  return downloaderFor(access, config, url, sourcesAt(access, config, url).length > 0);
}

/** The apt archives that the distro's `mirror` stands for in a suite: one, or any number of this machine's. */
export function aptRemotes(access: Access, config: AptConfig, suite: string): AptRemote[] {
  const mirror = access.distro.require('mirror');
  const own = ownTrust(access);
  const trustFor = ({ options }: AptSource): Trust => aptTrust(config, options['signed-by']);
  if (mirror === MACHINE_MIRROR) {
    return sourcesOfSuite(config, readMachineSources(config), suite).map((source) => ({
      source,
      config,
      downloader: downloaderFor(access, config, source.url, true),
      trusts: [...own, trustFor(source)],
    }));
  }
  const url = mirror.replace(/\/+$/, '');
  const components = splitWords(access.distro.require('aptget-components'));
  const known = sourcesAt(access, config, url);
  return [
    {
      source: { url, suite, components, options: {} },
      config,
      downloader: downloaderFor(access, config, url, known.length > 0),
      trusts: [...own, ...known.slice(0, 1).map(trustFor), aptTrust(config)],
    },
  ];
}

/** The suites of the distro's `mirror`: all of them for a directory, and otherwise those in this machine's sources. */
export function knownSuites(access: Access, config: AptConfig): { suites: string[]; isComplete: boolean } {
  const mirror = access.distro.require('mirror').replace(/\/+$/, '');
  const dists = localPath(`${mirror}/dists`);
  if (dists === undefined) {
    const sources = mirror === MACHINE_MIRROR ? readMachineSources(config) : sourcesAt(access, config, mirror);
    return { suites: [...new Set(sources.map(({ suite }) => suite))], isComplete: false };
  }
  // A symlink is another name for a suite.
  const below = (suite: string): string[] =>
    listDirectory(join(dists, suite))
      .map((name) => join(suite, name))
      .filter((path) => lstatSync(join(dists, path)).isDirectory());
  const isSuite = (suite: string): boolean =>
    ['InRelease', 'Release.gpg'].some((name) => existsSync(join(dists, suite, name)));
  return {
    suites: below('')
      .flatMap((suite) => [suite, ...below(suite)])
      .filter(isSuite),
    isComplete: true,
  };
}
