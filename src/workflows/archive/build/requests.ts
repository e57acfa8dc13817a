// The rebuilds that have been asked for. Each is written down before anything is built, so a kill loses none, and the
// run that is at work finds those of a second command.
import type { Version } from '../../../debian/version.ts';
import type { ArchiveAccess } from '../../../local-archive/change.ts';
import type { LocalArchive } from '../../../local-archive/layout.ts';
import { DgitError } from '../../../system/error.ts';
import { readFileIfExists, writeFileAtomically } from '../../../system/files.ts';
import { parseJsonFields } from '../../../system/json.ts';
import { withLock } from '../../../system/lock.ts';
import { inBuilds } from './places.ts';

const FORMAT = 1;
export const REQUESTS_FILE = 'requests.json';

/** One source package on one architecture of one suite. */
export interface Place {
  readonly suite: string;
  readonly architecture: string;
  readonly package: string;
}

export interface BuildRequest extends Place {
  /** Of the source. */
  readonly version: Version;
  /** The N of `+bN`. Without it, a plain build that failed is to be tried again. */
  readonly number?: number;
  readonly reason: string;
  /** A failure from before this time does not count. */
  readonly askedAt: number;
  /** It is kept until the run ends, so that the same command after a kill does not ask anew. */
  readonly isDone?: true;
}

export interface Requests {
  readonly requests: readonly BuildRequest[];
  /** The highest N that has been given out, by `SOURCE VERSION`. */
  readonly highest: Readonly<Record<string, number>>;
}

export function placeKey(place: Place): string {
  return `${place.suite} ${place.architecture} ${place.package}`;
}

export function requestFor({ requests }: Requests, place: Place, version: Version): BuildRequest | undefined {
  return requests.find((request) => request.version === version && placeKey(request) === placeKey(place));
}

/** It takes the place of any earlier one. */
export function withRequest({ requests, highest }: Requests, request: BuildRequest): Requests {
  const key = `${request.package} ${request.version}`;
  return {
    requests: [...requests.filter((other) => placeKey(other) !== placeKey(request)), request],
    highest: request.number ? { ...highest, [key]: Math.max(highest[key] ?? 0, request.number) } : highest,
  };
}

function isRequest(request: Partial<BuildRequest> | null): boolean {
  const texts = [request?.suite, request?.architecture, request?.package, request?.version, request?.reason];
  const numbers = [request?.askedAt, request?.number ?? 0];
  return texts.every((text) => typeof text === 'string') && numbers.every(Number.isSafeInteger);
}

export function readRequests(archive: LocalArchive): Requests {
  const path = inBuilds(archive, REQUESTS_FILE);
  const content = readFileIfExists(path);
  if (!content) return { requests: [], highest: {} };
  const { version, ...fields } = parseJsonFields(content);
  const { requests, highest } = fields as Partial<Requests>;
  if (typeof version === 'number' && version !== FORMAT) {
    throw new DgitError(`${path} has version ${version}, and this dgit knows only version ${FORMAT}`, {
      hint: 'Use the version of dgit-ts that wrote it, or a later one.',
    });
  }
  const hasNumbers = highest && Object.values(highest).every(Number.isSafeInteger);
  if (version === FORMAT && Array.isArray(requests) && requests.every(isRequest) && hasNumbers)
    return { requests, highest };
  throw new DgitError(`${path} is damaged`, {
    hint: 'Put back a copy; or delete it, and ask again for any rebuild that has not been published.',
  });
}

/** The file is also written if it is not there yet, as its version is that of the whole directory. */
export function updateRequests(
  { programs, archive }: ArchiveAccess,
  change: (before: Requests) => Requests,
): Promise<void> {
  const waitQuietly = (): void => {};
  return withLock(programs, inBuilds(archive, 'requests.lock'), waitQuietly, async () => {
    const path = inBuilds(archive, REQUESTS_FILE);
    const text = `${JSON.stringify({ version: FORMAT, ...change(readRequests(archive)) }, null, 2)}\n`;
    if (readFileIfExists(path)?.toString() !== text) writeFileAtomically(path, text);
  });
}
