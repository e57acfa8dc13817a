// `dgit doctor`: what a clone or a push would find missing on this machine. It contacts no server, and changes nothing.
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { gitUrl, hasGitServer } from '../archive/git-server.ts';
import { fetchedSuites } from '../archive/last-fetched.ts';
import { withoutPassword } from '../archive/url.ts';
import type { Distro } from '../config/distro.ts';
import { readReleaseTables } from '../config/suites.ts';
import type { GitConfig } from '../config/git-config.ts';
import { MIRROR_DISTRO } from '../config/mirror-distro.ts';
import { findTopEntry, parseChangelog } from '../debian/changelog.ts';
import { IMPORT_STYLE_KEY, parseImportStyle } from '../dsc/import-style.ts';
import { userSignature } from '../git/commit.ts';
import { locateRepository, Repository } from '../git/repository.ts';
import { openArchive } from '../packaging/archive-access.ts';
import { defaultSuite, type Host, loadConfig, programsFor, selectDistro } from '../packaging/host.ts';
import type { Checkout } from '../packaging/workspace.ts';
import { decodeBytes } from '../system/bytes.ts';
import { installCommand } from '../system/debian-packages.ts';
import { DgitError } from '../system/error.ts';
import { readFileIfExists } from '../system/files.ts';
import type { Programs } from '../system/programs.ts';
import { dputProblems } from '../upload/dput-settings.ts';
import { splitSuites, suiteToFetch } from './fetch/what-to-fetch.ts';
import { checkServerSettings } from './push/preflight.ts';
import { namedKey, type SigningChoice } from './push/signing-key.ts';

export interface Diagnosis {
  /** A gap stops a clone or a push; a note stops neither. */
  readonly state: 'ok' | 'note' | 'gap';
  readonly topic: string;
  readonly finding: string;
  readonly fix?: string;
}

const NEEDED = 'git tar gzip bzip2 xz patch curl gpgv flock dpkg-source dpkg-genchanges gpg debsign dput'.split(' ');

const WANTED_FOR: Readonly<Record<string, string>> = {
  reprepro: 'dgit archive',
  uscan: 'dgit new-upstream',
  debmake: 'dgit new',
  lintian: 'dgit check',
  sbuild: 'dgit sbuild',
  ssh: "pushing to Debian's git server",
};

function gap(topic: string, { message, hint }: DgitError): Diagnosis {
  return { state: 'gap', topic, finding: message, fix: hint };
}

/** `examine` returns what it found, or fails as the command that needs it would. */
async function attempt(topic: string, examine: () => Promise<string> | string): Promise<Diagnosis> {
  try {
    return { state: 'ok', topic, finding: await examine() };
  } catch (error) {
    if (!(error instanceof DgitError)) throw error;
    return gap(topic, error);
  }
}

function diagnosePrograms(programs: Programs): Diagnosis[] {
  const topic = 'programs';
  const isMissing = (name: string): boolean => !programs.isInstalled(name);
  const gaps = NEEDED.filter(isMissing).map((name) => gap(topic, programs.notInstalledError(name)));
  const notes = Object.entries(WANTED_FOR)
    .filter(([name]) => isMissing(name))
    .map(([name, use]): Diagnosis => {
      const finding = `${name} is missing, which is for ${use}`;
      return { state: 'note', topic, finding, fix: `Install it: ${installCommand(name)}` };
    });
  const complete: Diagnosis = { state: 'ok', topic, finding: 'all that a clone and a push need' };
  return [...(gaps.length > 0 ? gaps : [complete]), ...notes];
}

function diagnoseReleaseTables(): Diagnosis[] {
  if (readReleaseTables().releases.length > 0) return [];
  const finding = "distro-info's tables are missing, which number backports and stable updates in dgit changelog";
  return [{ state: 'note', topic: 'releases', finding, fix: `Install them: ${installCommand('distro-info-data')}` }];
}

/** Who dch would name, if the environment says. */
function changelogSigner({ env }: Programs): string | undefined {
  const [name, email] = [env.DEBFULLNAME ?? env.NAME, env.DEBEMAIL ?? env.EMAIL];
  return email && name && !email.includes('<') ? `${name} <${email}>` : email || undefined;
}

async function diagnoseIdentity(programs: Programs): Promise<Diagnosis[]> {
  const signer = changelogSigner(programs);
  const topic = 'changelog identity';
  const fix = "Put this in your shell's profile: export DEBFULLNAME='NAME' DEBEMAIL=ADDRESS";
  return [
    await attempt('git identity', async () => {
      const { author } = await userSignature({ gitText: (args, options) => programs.text('git', args, options) });
      return author.replace(/ \d+ \S+$/, '');
    }),
    signer
      ? { state: 'ok', topic, finding: signer }
      : { state: 'note', topic, finding: "git's is used; dch and gbp would guess", fix },
  ];
}

/** With no `signer` of a changelog entry to push, the key is that of whoever would sign a new one. */
function diagnoseKey(
  host: Host,
  distro: Distro,
  signing: SigningChoice,
  signer = changelogSigner(host.programs),
): Promise<Diagnosis> {
  const requireSigner = (): string => {
    if (signer !== undefined) return signer;
    throw new DgitError('no key is named, and there is no changelog signer to go by', {
      hint: 'Name one: git config --global dgit.default.keyid KEY',
    });
  };
  return attempt('signing key', async () => {
    const key = namedKey({ host, distro }, signing, requireSigner, tmpdir());
    await key.check();
    return key.description;
  });
}

/** Where a distro is only for reading, what a push would need is no gap. */
function whyNoPush(distro: Distro): string | undefined {
  if (distro.base === MIRROR_DISTRO) return 'a plain apt mirror takes no uploads; -d DISTRO checks a distro that does';
  return distro.readonly ? 'the distro is read-only' : undefined;
}

async function diagnoseDistro(host: Host, pushing: Distro): Promise<Diagnosis[]> {
  const reading = pushing.forReading();
  const where = `${pushing.base} (suite ${pushing.choice.suite})`;
  const read = await attempt(`fetching from ${where}`, () => {
    openArchive({ host, distro: reading }, 'dpkg');
    if (hasGitServer(reading)) reading.require('git-check');
    return `${reading.require('archive-query').replace(/:.*/, '')}, ${withoutPassword(reading.require('mirror'))}`;
  });
  const topic = `pushing to ${where}`;
  const finding = whyNoPush(pushing);
  if (finding) return [read, { state: 'note', topic, finding }];
  const push = await attempt(topic, () => {
    checkServerSettings(pushing, 'PACKAGE');
    return withoutPassword(gitUrl(pushing, 'PACKAGE'));
  });
  const target = { host: pushing.get('upload-host'), suite: pushing.choice.suite, delayedDays: undefined };
  const dputGaps = await dputProblems(programsFor(host, pushing), target);
  return [read, push, ...dputGaps.map((problem) => gap('dput', problem))];
}

/** A dgit 14 or later anywhere on the path, where ours may come first and hide it. */
async function findNewerDgit(programs: Programs): Promise<{ path: string; version: string } | undefined> {
  const paths = new Set(programs.env.PATH?.split(':').map((directory) => resolve(programs.cwd, directory, 'dgit')));
  for (const path of paths) {
    if (!programs.isInstalled(path)) continue;
    // A dgit that cannot even start makes no imports.
    const answer = await programs.text(path, ['--version'], { env: { DGIT_VERSION: undefined } }).catch(() => '');
    const version = /^dgit version (\d\S*)$/m.exec(answer)?.[1] ?? '';
    if (Number.parseInt(version) >= 14) return { path, version };
  }
  return undefined;
}

/** Says nothing where the default is right. */
async function diagnoseImportStyle(programs: Programs, config: GitConfig): Promise<Diagnosis[]> {
  const topic = 'import style';
  if (config.getAll(IMPORT_STYLE_KEY).length > 0) {
    return [await attempt(topic, () => `the commit ids of dgit ${parseImportStyle(config.get(IMPORT_STYLE_KEY))}`)];
  }
  const newer = await findNewerDgit(programs);
  if (!newer) return [];
  const finding = `${newer.path} is dgit ${newer.version}, but a new clone by dgit-ts gets the commit ids of dgit 12`;
  const fix = `To share history with its clones: git config --global ${IMPORT_STYLE_KEY} 14`;
  return [{ state: 'note', topic, finding, fix }];
}

/** Who signed the top changelog entry, unless that is in the archive already and so will not be pushed. */
async function pendingSigner({ programs }: Host, { location }: Checkout): Promise<string | undefined> {
  const content = readFileIfExists(join(location.top, 'debian/changelog'));
  const entry = content && findTopEntry(parseChangelog(decodeBytes(content)));
  if (!entry) return undefined;
  const fetched = await fetchedSuites(new Repository(programs, location), entry.source);
  return fetched.some((suite) => suite.entry.version === entry.version) ? undefined : entry.maintainer;
}

export interface DoctorRequest {
  /** As for a fetch, whose default it has too. Of several, the first counts. */
  readonly suites?: string;
  readonly signing: SigningChoice;
}

export async function diagnose(host: Host, { suites, signing }: DoctorRequest): Promise<Diagnosis[]> {
  // Without git no setting can be read.
  if (!host.programs.isInstalled('git')) return diagnosePrograms(host.programs);
  const locating = locateRepository(host.programs).catch(() => undefined);
  const [config, location] = await Promise.all([loadConfig(host, 'repository'), locating]);
  const checkout = location && { location, config };
  const chosen = checkout ? await suiteToFetch(host, checkout, suites) : suites;
  const [suite] = splitSuites(host, chosen ?? defaultSuite(host, config));
  const signer = checkout && (await pendingSigner(host, checkout));
  const distro = selectDistro(host, config, suite, true);
  const programs = programsFor(host, distro);
  return [
    ...diagnosePrograms(programs),
    ...diagnoseReleaseTables(),
    ...(await diagnoseIdentity(programs)),
    ...(await diagnoseImportStyle(programs, config)),
    ...(whyNoPush(distro) ? [] : [await diagnoseKey(host, distro, signing, signer)]),
    ...(await diagnoseDistro(host, distro)),
  ];
}
