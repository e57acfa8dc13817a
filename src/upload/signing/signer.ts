import { archiveTagName } from '../../debian/dep14.ts';
import { completeControlFiles, type ControlFiles, type FieldAdditions, sealInOrder } from '../control-files.ts';
import { makeTags, type PushTags, type TaggedPush, type TagSigner, type TagTerms } from '../tags.ts';

/** A way to make OpenPGP signatures. */
export interface SigningKey {
  readonly description: string;
  /** Changes when the same name comes to stand for another key. */
  identify(): Promise<string>;
  /** Fails, saying what to do, unless it can sign. */
  check(purpose?: 'tags only'): Promise<void>;
  signDetached(text: Buffer): Promise<Buffer>;
  signFiles(files: ControlFiles): Promise<ControlFiles>;
}

/** For `--no-sign`, and for dry and damp runs. */
export const NO_KEY: SigningKey = {
  description: 'no key',
  identify: async () => '',
  check: async () => {},
  signDetached: async () => Buffer.alloc(0),
  signFiles: (files) => sealInOrder(files),
};

export interface SigningRequest extends TaggedPush {
  /** As built: unsigned, and with no Dgit field. */
  readonly files: ControlFiles;
}

export interface SignedUpload {
  readonly tags: PushTags;
  readonly files: ControlFiles;
}

/** Whoever turns a checked upload into a signed one: this host, or the one at the other end of an rpush. */
export interface Signer {
  readonly description: string;
  /** Undefined if there is no telling which key and terms it would use. */
  identify(): Promise<string | undefined>;
  check(): Promise<void>;
  sign(request: SigningRequest): Promise<SignedUpload>;
  /** For a tag that is no part of the upload. The other end of an rpush signs no such thing. */
  readonly signTag?: TagSigner;
}

/** What goes into the signed texts from the signing host's own options and settings. */
export interface SigningTerms extends TagTerms {
  /** Where anyone can fetch the commit. */
  readonly readUrl: string;
  readonly additions: FieldAdditions;
}

/** The request's files with the Dgit field and the user's own fields. */
function filesToSign({ files, commit, release }: SigningRequest, terms: SigningTerms): Promise<ControlFiles> {
  const dgitField = [commit, terms.distro, archiveTagName(terms.distro, release.version), terms.readUrl].join(' ');
  return completeControlFiles(files, dgitField, terms.additions);
}

export function localSigner(key: SigningKey, terms: () => SigningTerms): Signer {
  return {
    description: key.description,
    identify: async () => JSON.stringify([key.description, await key.identify(), terms()]),
    check: () => key.check(),
    signTag: (text) => key.signDetached(text),
    async sign(request) {
      const unsigned = await filesToSign(request, terms());
      // One at a time, since each signature may need a passphrase or a touch.
      const tags = await makeTags(request, terms(), (text) => key.signDetached(text));
      return { tags, files: await key.signFiles(unsigned) };
    },
  };
}
