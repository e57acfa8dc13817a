// Uploads that arrive in a directory. Nothing there is changed or believed: what a trusted signature vouches for is
// copied, and the copy is checked.
import {
  chmodSync,
  constants,
  copyFileSync,
  lstatSync,
  mkdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { keyringTrust, verifySignature } from '../../archive/apt/signature.ts';
import { stripClearsign } from '../../debian/clearsign.ts';
import { parseFirstParagraph } from '../../debian/deb822.ts';
import { parseDsc } from '../../debian/dsc.ts';
import { type ListedFile, listedFiles } from '../../debian/file-list.ts';
import { isPackageName } from '../../debian/names.ts';
import { splitWords } from '../../debian/text.ts';
import { parseVersion } from '../../debian/version.ts';
import { checksumMismatch } from '../../dsc/verify.ts';
import { decodeBytes } from '../../system/bytes.ts';
import { DgitError, errorMessage } from '../../system/error.ts';
import { listDirectory } from '../../system/files.ts';
import type { Programs } from '../../system/programs.ts';
import type { Reporter } from '../../system/reporter.ts';
import { digestOf, type Candidate, type Identity } from './job.ts';
import type { Store } from './store.ts';

const CHANGES_NAME = /^[0-9a-zA-Z][-+:.,=~\w]*\.changes$/;
const LARGEST_CHANGES = 16 << 20;
/** How soon a refused upload is looked at again, as the fault may have been the mirror's or the disk's. */
const RECONSIDER_MS = 600_000;

const UPLOAD_AGAIN = 'Correct that, and upload it again.';

/** Puts an orig that the upload leaves out into `directory`, if the archive has it. */
export type OrigFinder = (source: string, file: ListedFile, directory: string) => Promise<void>;

export interface IncomingSettings {
  readonly directory: string;
  /** Read for each upload, so that keys can come and go. */
  readonly keyrings: readonly string[];
  readonly findOrig: OrigFinder;
  readonly store: Store;
  /** Whether an upload is yet to be checked. */
  readonly isWanted: (upload: Identity) => boolean;
  readonly programs: Programs;
  readonly reporter: Reporter;
}

/** The last look at a .changes. */
interface Look {
  readonly at: number;
  /** The files that decided whether it was accepted, as they were then. */
  readonly stamps: Map<string, string>;
  fault?: string;
}

/** Changes whenever the file does. */
function stamp(path: string): string {
  try {
    const { ino, size, ctimeMs } = statSync(path);
    return `${ino} ${size} ${ctimeMs}`;
  } catch {
    return '';
  }
}

/** What an upload's .dsc lists. The checks look at one source, and the results go by the name in the .changes. */
function sourceFilesOf(upload: Identity, listed: readonly ListedFile[], copies: string): readonly ListedFile[] {
  const [only, another] = listed.filter(({ name }) => name.endsWith('.dsc'));
  if (!only) return [];
  if (another) throw new DgitError(`it lists two source packages, ${only.name} and ${another.name}`);
  const { source, version, files } = parseDsc(readFileSync(join(copies, only.name)), only.name);
  if (source === upload.package && version === upload.version) return files;
  throw new DgitError(`it is for ${upload.package} ${upload.version}, but ${only.name} is ${source} ${version}`);
}

function requireSha256(file: ListedFile): void {
  if (!file.checksums.sha256) throw new DgitError(`it gives no SHA-256 for ${file.name}`);
}

export class Incoming {
  readonly #settings: IncomingSettings;
  readonly #seen = new Map<string, Look>();

  constructor(settings: IncomingSettings) {
    this.#settings = settings;
  }

  /** How many .changes are there, but not accepted. */
  get refused(): number {
    return [...this.#seen.values()].filter(({ fault }) => fault !== undefined).length;
  }

  /** The uploads that have become whole and acceptable since the last call. */
  async arrivals(): Promise<Candidate[]> {
    const { directory, keyrings, reporter } = this.#settings;
    const names = new Set(listDirectory(directory).filter((name) => name.endsWith('.changes')));
    for (const name of this.#seen.keys()) if (!names.has(name)) this.#seen.delete(name);
    const arrivals: Candidate[] = [];
    for (const name of [...names].sort()) {
      const before = this.#seen.get(name);
      const isDue = before?.fault !== undefined && Date.now() - before.at > RECONSIDER_MS;
      if (before && !isDue && [...before.stamps].every(([path, was]) => stamp(path) === was)) continue;
      const now: Look = {
        at: Date.now(),
        stamps: new Map(keyrings.map((path) => [path, stamp(path)])),
      };
      this.#seen.set(name, now);
      const watch = (file: string): string => {
        now.stamps.set(join(directory, file), stamp(join(directory, file)));
        return join(directory, file);
      };
      try {
        const upload = await this.#accept(name, watch);
        if (upload) arrivals.push(upload);
      } catch (error) {
        now.fault = errorMessage(error);
        const hint = (error instanceof DgitError && error.hint) || UPLOAD_AGAIN;
        if (now.fault !== before?.fault) reporter.warn(`not accepting ${name}: ${now.fault}\n${hint}`);
      }
    }
    return arrivals;
  }

  async #accept(name: string, watch: (file: string) => string): Promise<Candidate | undefined> {
    const { programs, keyrings, store, isWanted } = this.#settings;
    const path = watch(name);
    const status = lstatSync(path);
    if (!CHANGES_NAME.test(name) || !status.isFile() || status.size > LARGEST_CHANGES)
      throw new DgitError('it is not a regular file with a plain name and a likely size');
    const content = readFileSync(path);
    if (!stripClearsign(decodeBytes(content), name).signed)
      throw new DgitError('it is not signed', { hint: 'Sign it with debsign, and upload it again.' });
    const verdict = await verifySignature(programs, keyringTrust(keyrings), content);
    if ('fault' in verdict)
      throw new DgitError(verdict.fault, { hint: 'Sign it again with a valid key that is in an --uploaders keyring.' });

    const fields = parseFirstParagraph(decodeBytes(verdict.text), name);
    const [source = ''] = splitWords(fields.require('Source', name));
    if (!isPackageName(source)) throw new DgitError(`"${source}" is not a source package name`);
    const version = parseVersion(fields.require('Version', name), name);
    // A .dsc or a .buildinfo has the other fields too, and the same signature, but is no request to publish.
    const distribution = fields.require('Distribution', name);
    const upload = { package: source, version, upload: name, distribution, digest: digestOf(verdict.text) };
    if (!isWanted(upload)) return undefined;

    const copies = store.uploadDirectory(upload);
    const listed = listedFiles(fields, name);
    if (listed.length === 0) throw new DgitError('it lists no files');
    for (const file of listed) await this.#copy(file, watch(file.name), copies);
    const origs = sourceFilesOf(upload, listed, copies).filter(
      (file) => !listed.some(({ name }) => name === file.name),
    );
    for (const file of origs) await this.#copyOrig(source, file, watch(file.name), copies);
    writeFileSync(join(copies, name), content);
    const changes = { name, size: content.length, checksums: {} };
    return { ...upload, files: [changes, ...listed, ...origs] };
  }

  async #copy(file: ListedFile, path: string, copies: string): Promise<void> {
    requireSha256(file);
    const copy = join(copies, file.name);
    // A good copy may be all that is left of an upload that passed.
    if (!(await checksumMismatch(copy, file))) return;
    const status = lstatSync(path, { throwIfNoEntry: false });
    if (!status?.isFile() || status.size < file.size)
      throw new DgitError(`${file.name} has yet to arrive`, { hint: 'It is looked at again when that file changes.' });
    if (status.size > file.size) throw new DgitError(`${file.name} is larger than its listed size`);
    mkdirSync(copies, { recursive: true });
    rmSync(copy, { force: true });
    copyFileSync(path, copy, constants.COPYFILE_FICLONE);
    const fault = await checksumMismatch(copy, file);
    if (!fault) return chmodSync(copy, 0o644);
    rmSync(copy);
    throw new DgitError(`${file.name} is not the file that was signed: ${fault}`);
  }

  /** A later revision leaves out the orig, which is then in an earlier upload or in the archive. */
  async #copyOrig(source: string, file: ListedFile, path: string, copies: string): Promise<void> {
    const { store, findOrig } = this.#settings;
    requireSha256(file);
    if (!(await checksumMismatch(join(copies, file.name), file))) return;
    for (const place of [path, ...store.uploadDirectories(source).map((earlier) => join(earlier, file.name))]) {
      if (!(await checksumMismatch(place, file))) return this.#copy(file, place, copies);
    }
    await findOrig(source, file, copies);
    if (await checksumMismatch(join(copies, file.name), file))
      throw new DgitError(`its .dsc needs ${file.name}, which is in no upload and not on the mirror`, {
        hint: 'Build it with -sa to include the orig, and upload it again.',
      });
  }
}
