// The tag that asks the tag2upload service for an upload. Its form is that of tag2upload(5), laid out as git-debpush 17 does.
import { dep14TagName } from '../debian/dep14.ts';
import { asksForUpload, PLEASE_UPLOAD, readTagMetadata, tagMetadataLine } from '../debian/dgit-marks.ts';
import type { Version } from '../debian/version.ts';
import type { CommitId, ObjectId } from '../git/object.ts';
import { readRef, tagRef } from '../git/refs.ts';
import type { Repository } from '../git/repository.ts';
import { decodeBytes } from '../system/bytes.ts';
import { DgitError } from '../system/error.ts';
import type { Release } from './release.ts';
import { parseTag, type Tag } from './tags.ts';

const SIGNATURE = /^-----BEGIN PGP SIGNATURE-----\n[^]*/m;
const LONGEST_LINE = 900;
const LONGEST_NAME = 225;
/** The service knows these, and takes each only once. */
const SINGLE_KEYS = [
  PLEASE_UPLOAD,
  'source',
  'version',
  'split',
  '--quilt',
  'upstream-tag',
  'upstream',
  '!pristine-tar',
];

export interface UploadInstruction {
  readonly release: Pick<Release, 'source' | 'version' | 'suite'>;
  readonly distro: string;
  /** Only for format 3.0 (quilt). */
  readonly quiltMode: string | undefined;
  readonly deliberately: readonly string[];
  /** Undefined for a native package. */
  readonly upstream: { readonly name: string; readonly commit: CommitId } | undefined;
  readonly pristineTar: CommitId | undefined;
  readonly extraItems: readonly string[];
}

export function uploadTagMessage(instruction: UploadInstruction): string {
  const { release, distro, quiltMode, deliberately, upstream, pristineTar, extraItems } = instruction;
  const { source, version, suite } = release;
  const origs = pristineTar ? [`!pristine-tar=${pristineTar}`] : [];
  const lines = [
    [PLEASE_UPLOAD, `source=${source}`, `version=${version}`],
    [`distro=${distro}`, 'split', ...(quiltMode ? [`--quilt=${quiltMode}`] : []), ...deliberately],
    upstream ? [`upstream-tag=${upstream.name}`, `upstream=${upstream.commit}`, ...origs] : [],
    extraItems,
  ];
  const metadata = lines.filter((items) => items.length > 0).map(tagMetadataLine);
  return `${source} release ${version} for ${suite}\n\n${metadata.join('')}`;
}

/** What the service would reject in an unsigned tag before it looks at the package. */
export function malformations({ name, content }: Tag): DgitError[] {
  const text = decodeBytes(content);
  const keys = readTagMetadata(text).items.map((item) => item.replace(/=.*/s, ''));
  const faults = [...new Set(keys)].flatMap((key) => {
    if (!/^[-+.!0-9a-z]/.test(key)) return `"${key}" cannot be the key of an item`;
    if (!SINGLE_KEYS.includes(key)) return key.startsWith('!') ? `${key} is a critical item that it does not know` : [];
    return keys.indexOf(key) === keys.lastIndexOf(key) ? [] : `${key} is there twice`;
  });
  const reject = (fault: string, hint: string): DgitError =>
    new DgitError(`the service would reject the tag: ${fault}`, { hint });
  const problems = faults.map((fault) => reject(fault, 'Correct --extra-metadata.'));
  if (name.length > LONGEST_NAME || text.split('\n').some((line) => line.length > LONGEST_LINE))
    problems.push(reject('its name or one of its lines is too long', 'Shorten that, or use "dgit push-source".'));
  if (!/^tagger [^<>\n]+ <[^<>\s]+@[^<>\s]+> /m.test(text))
    problems.push(
      reject('its tagger has no address for the report', 'Set one: git config --global user.email ADDRESS'),
    );
  return problems;
}

/** Whether `signed` has an OpenPGP signature, and says all that `unsigned` does but for the time. */
export function isSignedFormOf(signed: Tag, unsigned: Tag): boolean {
  const timeless = ({ content }: Tag): string =>
    decodeBytes(content)
      .replace(SIGNATURE, '')
      .replace(/^(tagger .*>) \d+ [-+]\d+$/m, '$1');
  return SIGNATURE.test(decodeBytes(signed.content)) && timeless(signed) === timeless(unsigned);
}

/** Undefined if the object is no annotated tag. */
export async function readTag({ objects }: Repository, id: ObjectId | undefined): Promise<Tag | undefined> {
  const object = id && (await objects.find(id));
  return object?.type === 'tag' ? parseTag(object.content) : undefined;
}

/** The version's tag here, if it asks for an upload. */
export async function findUploadTag(
  repository: Repository,
  distro: string,
  version: Version,
): Promise<Tag | undefined> {
  const tag = await readTag(repository, await readRef(repository, tagRef(dep14TagName(distro, version))));
  return tag && asksForUpload(decodeBytes(tag.content)) ? tag : undefined;
}
