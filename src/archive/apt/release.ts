import { stripClearsign } from '../../debian/clearsign.ts';
import { type Paragraph, parseFirstParagraph } from '../../debian/deb822.ts';
import { decodeBytes } from '../../system/bytes.ts';
import { DgitError } from '../../system/error.ts';
import type { Programs } from '../../system/programs.ts';
import { sideBySide } from '../../system/promises.ts';
import type { Downloader } from '../download.ts';
import { UnknownSuiteError } from '../query.ts';
import { withoutPassword } from '../url.ts';
import { type AptConfig, isAptFalse } from './apt-config.ts';
import { type Trust, verifySignature } from './signature.ts';
import { type AptSource, releaseDirectory } from './sources-list.ts';

/** An apt source, and the means to read it and to believe it. */
export interface AptRemote {
  readonly source: AptSource;
  readonly downloader: Downloader;
  readonly config: AptConfig;
  /** A good signature under any one of these is enough. */
  readonly trusts: readonly Trust[];
}

const CLOCK_TOLERANCE_MS = 10_000;

export interface SignedRelease {
  readonly origin: string;
  readonly content: Buffer;
  readonly detached?: Buffer;
}

export async function downloadRelease({ source, downloader }: AptRemote): Promise<SignedRelease> {
  const directory = releaseDirectory(source);
  const shown = withoutPassword(directory);
  const inline = await downloader.readIfOffered(`${directory}InRelease`);
  if (inline) {
    // Refuses text around the signed part.
    stripClearsign(decodeBytes(inline), `${shown}InRelease`);
    return { origin: `${shown}InRelease`, content: inline };
  }
  const [content, detached] = await sideBySide([
    downloader.read(`${directory}Release`),
    downloader.read(`${directory}Release.gpg`),
  ]);
  if (!content) {
    throw new UnknownSuiteError(
      `there is no suite ${source.suite} at ${withoutPassword(source.url)}: ${shown} has no Release file`,
      {
        hint: "Check the suite's name and the mirror's URL, which is that of the directory holding dists/.",
      },
    );
  }
  if (detached) return { origin: `${shown}Release`, content, detached };
  throw new DgitError(`cannot verify ${shown}Release: the archive is not signed`, {
    hint: 'Have it signed (SignWith in reprepro, -gpg-key in aptly), and name the public key with --keyring=FILE.',
  });
}

/** Whether a check of dates is on, by the source's own option or else by apt's setting. */
export function isChecked({ source, config }: AptRemote, check: 'check-date' | 'check-valid-until'): boolean {
  return !isAptFalse(source.options[check] ?? config.get(`Acquire::${check}`));
}

function checkDates(remote: AptRemote, release: Paragraph, origin: string): void {
  if (!isChecked(remote, 'check-date')) return;
  const [date, validUntil] = [release.get('Date'), release.get('Valid-Until')];
  const refuse = (fault: string, setting: string): DgitError =>
    new DgitError(`${origin} ${fault}`, {
      hint: `Check this machine's clock, or use another mirror. To accept it: --apt-get:-oAcquire::${setting}=false`,
    });
  if (Date.parse(date ?? '') > Date.now() + CLOCK_TOLERANCE_MS)
    throw refuse(`is not valid until ${date}`, 'Check-Date');
  if (validUntil !== undefined && isChecked(remote, 'check-valid-until') && !(Date.parse(validUntil) > Date.now())) {
    throw refuse(`expired on ${validUntil}`, 'Check-Valid-Until');
  }
}

/** A Release file's fields, once its signature and dates have passed. */
export async function verifyRelease(programs: Programs, remote: AptRemote, signed: SignedRelease): Promise<Paragraph> {
  const { origin, content, detached } = signed;
  const faults: string[] = [];
  for (const trust of remote.trusts) {
    const verdict = await verifySignature(programs, trust, content, detached);
    if ('text' in verdict) {
      const release = parseFirstParagraph(decodeBytes(verdict.text), origin);
      checkDates(remote, release, origin);
      return release;
    }
    faults.push(verdict.fault);
  }
  const fault = faults.find((text) => !text.endsWith('not trusted')) ?? faults[0];
  throw new DgitError(`cannot verify ${origin}: ${fault}`, {
    hint: "Get the archive's current public key from its owner, and name that file with --keyring=FILE.",
  });
}

/** The Release file that the mirror has now, verified. */
export async function readRelease(programs: Programs, remote: AptRemote): Promise<Paragraph> {
  return verifyRelease(programs, remote, await downloadRelease(remote));
}
