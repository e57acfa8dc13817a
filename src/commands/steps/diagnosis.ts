// What `dgit doctor` looks at. Nothing here contacts a server.
import { tmpdir } from 'node:os';
import { gitUrl, hasGitServer } from '../../archive/git-server.ts';
import { withoutPassword } from '../../archive/url.ts';
import type { Distro } from '../../config/distro.ts';
import { MIRROR_DISTRO } from '../../config/mirror-distro.ts';
import { userSignature } from '../../git/user-identity.ts';
import { openArchive } from '../../packaging/archive-access.ts';
import { programsFor } from '../../packaging/host.ts';
import { installCommand } from '../../system/debian-packages.ts';
import { DgitError } from '../../system/error.ts';
import type { Programs } from '../../system/programs.ts';
import { dputProblems } from '../../upload/dput-settings.ts';
import { checkServerSettings } from '../../workflows/push/preflight.ts';
import { namedKey } from '../../workflows/push/signing-key.ts';
import type { Invocation } from '../invocation.ts';
import { hostOf } from '../requests.ts';
import { takeSigningChoice } from '../signing-options.ts';

export interface Diagnosis {
  /** A gap stops a clone or a push; a note stops neither. */
  readonly state: 'ok' | 'note' | 'gap';
  readonly subject: string;
  readonly finding: string;
  readonly fix?: string;
}

const NEEDED = 'git tar gzip bzip2 xz patch curl gpgv flock dpkg-source dpkg-genchanges gpg debsign dput'.split(' ');

const WANTED_FOR: Readonly<Record<string, string>> = {
  dch: 'editing the changelog',
  reprepro: 'dgit archive',
  uscan: 'dgit new-upstream',
  debmake: 'dgit new',
  lintian: 'dgit check',
  sbuild: 'dgit sbuild',
  ssh: "pushing to Debian's git server",
};

function gap(subject: string, { message, hint }: DgitError): Diagnosis {
  return { state: 'gap', subject, finding: message, fix: hint };
}

/** `examine` returns what it found, or fails as the command that needs it would. */
export async function attempt(subject: string, examine: () => Promise<string> | string): Promise<Diagnosis> {
  try {
    return { state: 'ok', subject, finding: await examine() };
  } catch (error) {
    if (!(error instanceof DgitError)) throw error;
    return gap(subject, error);
  }
}

export function diagnosePrograms(programs: Programs): Diagnosis[] {
  const subject = 'programs';
  const isMissing = (name: string): boolean => !programs.isInstalled(name);
  const gaps = NEEDED.filter(isMissing).map((name) => gap(subject, programs.notInstalledError(name)));
  const notes = Object.entries(WANTED_FOR)
    .filter(([name]) => isMissing(name))
    .map(([name, use]): Diagnosis => {
      const finding = `${name} is missing, which is for ${use}`;
      return { state: 'note', subject, finding, fix: `Install it: ${installCommand(name)}` };
    });
  const complete: Diagnosis = { state: 'ok', subject, finding: 'all that a clone and a push need' };
  return [...(gaps.length > 0 ? gaps : [complete]), ...notes];
}

/** Who dch would name, if the environment says. */
function changelogSigner({ env }: Programs): string | undefined {
  const [name, email] = [env.DEBFULLNAME ?? env.NAME, env.DEBEMAIL ?? env.EMAIL];
  return email && name && !email.includes('<') ? `${name} <${email}>` : email || undefined;
}

export async function diagnoseIdentity(programs: Programs): Promise<Diagnosis[]> {
  const signer = changelogSigner(programs);
  const subject = 'changelog identity';
  const fix = "Put this in your shell's profile: export DEBFULLNAME='NAME' DEBEMAIL=ADDRESS";
  return [
    await attempt('git identity', async () => {
      const { author } = await userSignature({ gitText: (args, options) => programs.text('git', args, options) });
      return author.replace(/ \d+ \S+$/, '');
    }),
    signer ? { state: 'ok', subject, finding: signer } : { state: 'note', subject, finding: 'dch would guess it', fix },
  ];
}

/** With no `signer` of a changelog entry to push, the key is that of whoever would sign a new one. */
export function diagnoseKey(
  invocation: Invocation,
  distro: Distro,
  signer = changelogSigner(invocation.programs),
): Promise<Diagnosis> {
  const requireSigner = (): string => {
    if (signer !== undefined) return signer;
    throw new DgitError('no key is named, and there is no changelog signer to go by', {
      hint: 'Name one: git config --global dgit.default.keyid KEY',
    });
  };
  return attempt('signing key', async () => {
    const { host, signing } = takeSigningChoice(invocation);
    const key = namedKey({ host, distro }, signing, requireSigner, tmpdir());
    await key.check();
    return key.description;
  });
}

/** Where a distro is only for reading, what a push would need is no gap. */
export function whyNoPush(distro: Distro): string | undefined {
  if (distro.base === MIRROR_DISTRO) return 'a plain apt mirror takes no uploads; -d DISTRO checks a distro that does';
  return distro.readonly ? 'the distro is read-only' : undefined;
}

export async function diagnoseDistro(invocation: Invocation, pushing: Distro): Promise<Diagnosis[]> {
  const reading = pushing.forReading();
  const where = `${pushing.base} (suite ${pushing.choice.suite})`;
  const read = await attempt(`fetching from ${where}`, () => {
    openArchive({ host: hostOf(invocation), distro: reading }, 'dpkg');
    if (hasGitServer(reading)) reading.require('git-check');
    return `${reading.require('archive-query').replace(/:.*/, '')}, ${withoutPassword(reading.require('mirror'))}`;
  });
  const subject = `pushing to ${where}`;
  const finding = whyNoPush(pushing);
  if (finding) return [read, { state: 'note', subject, finding }];
  const push = await attempt(subject, () => {
    checkServerSettings(pushing, 'PACKAGE');
    return withoutPassword(gitUrl(pushing, 'PACKAGE'));
  });
  const target = { host: pushing.get('upload-host'), suite: pushing.choice.suite, delayedDays: undefined };
  const dputGaps = await dputProblems(programsFor(hostOf(invocation), pushing), target);
  return [read, push, ...dputGaps.map((problem) => gap('dput', problem))];
}
