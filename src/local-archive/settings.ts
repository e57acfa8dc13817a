// What an archive's owner says once. dgit-archive.json, which gives the archive's identity, stays apart from this.
import { DgitError } from '../system/error.ts';
import { readFileIfExists, writeFileAtomically } from '../system/files.ts';
import { parseJsonFields } from '../system/json.ts';
import { type LocalArchive, pathIn } from './layout.ts';

const FORMAT = 1;
const DEFAULT_KEEP = 5;

/** The distro that a suite adds to. Its packages are built against it, and installed beside it. */
export interface Base {
  readonly suite: string;
  /** An apt archive's URL, or `MACHINE_MIRROR`. */
  readonly mirror: string;
  readonly components?: readonly string[];
  /** Absolute paths of keys, besides those that this machine's apt trusts. */
  readonly keyrings?: readonly string[];
}

export interface ArchiveSettings {
  /** How many replaced states of each package a suite keeps. */
  readonly keep: number;
  /** What `archive build` runs, as `--checks` lists them. */
  readonly checks?: string;
  /** By the codename of the archive's own suite. */
  readonly bases: Readonly<Record<string, Base>>;
}

function isBase(base: Partial<Base> | null): boolean {
  const isList = (list: unknown): boolean =>
    list === undefined || (Array.isArray(list) && list.every((item) => typeof item === 'string'));
  const isNamed = typeof base?.suite === 'string' && typeof base.mirror === 'string';
  return isNamed && isList(base.components) && isList(base.keyrings);
}

export function readSettings(archive: Pick<LocalArchive, 'directory'>): ArchiveSettings {
  const path = pathIn(archive, 'settings');
  const content = readFileIfExists(path);
  if (!content) return { keep: DEFAULT_KEEP, bases: {} };
  const { format, ...fields } = parseJsonFields(content);
  const { keep = DEFAULT_KEEP, checks, bases = {} } = fields as Partial<ArchiveSettings>;
  if (typeof format === 'number' && format !== FORMAT) {
    throw new DgitError(`${path} has format ${format}, and this dgit knows only format ${FORMAT}`, {
      hint: 'Use the version of dgit-ts that wrote it, or a later one.',
    });
  }
  const hasBases = typeof bases === 'object' && bases !== null && Object.values(bases).every(isBase);
  const hasChecks = checks === undefined || typeof checks === 'string';
  if (format === FORMAT && Number.isSafeInteger(keep) && keep >= 0 && hasBases && hasChecks)
    return { keep, checks, bases };
  throw new DgitError(`${path} is damaged`, {
    hint: 'Put back a copy; or delete it, and give "dgit archive init" the settings again.',
  });
}

export function writeSettings(archive: LocalArchive, settings: ArchiveSettings): void {
  writeFileAtomically(pathIn(archive, 'settings'), `${JSON.stringify({ format: FORMAT, ...settings }, null, 2)}\n`);
}
