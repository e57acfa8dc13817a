// OpenPGP's text forms: cleartext signatures, and ASCII armour.
import { DgitError } from '../system/error.ts';
import { TextBuilder } from '../system/text-builder.ts';
import { eachLine, trimEnd, withoutByteOrderMark } from './text.ts';

const BEGIN_MESSAGE = '-----BEGIN PGP SIGNED MESSAGE-----';
const BEGIN_SIGNATURE = '-----BEGIN PGP SIGNATURE-----';
const ARMOURED_KEYS = /-----BEGIN PGP PUBLIC KEY BLOCK-----([^]*?)(-----END|$)/g;

export interface Cleartext {
  readonly body: string;
  /** Whether there is a signature; nothing here checks it. */
  readonly signed: boolean;
}

/** The text inside an OpenPGP cleartext signature, or all of it if there is none. */
export function stripClearsign(text: string, origin: string): Cleartext {
  if (!text.includes(BEGIN_MESSAGE)) return { body: text, signed: false };
  const damaged = (fault: string): DgitError =>
    new DgitError(`${origin} is not properly signed: ${fault}`, { hint: 'Get an intact copy of the file.' });
  const body = new TextBuilder();
  let part: 'before' | 'headers' | 'body' | 'signature' = 'before';
  let [hasTextBefore, beginnings] = [false, 0];
  for (const line of eachLine(withoutByteOrderMark(text))) {
    const bare = trimEnd(line);
    if (bare === BEGIN_MESSAGE) beginnings++;
    if (part === 'before') {
      if (beginnings > 0) part = 'headers';
      else hasTextBefore ||= bare !== '' && !bare.startsWith('#');
    } else if (part === 'headers') {
      if (bare === '') part = 'body';
    } else if (part === 'body') {
      if (bare === BEGIN_SIGNATURE) part = 'signature';
      else body.add(line.startsWith('- ') ? line.slice(2) : line);
    }
  }
  if (part === 'before') return { body: text, signed: false };
  // Text outside the signature would be trusted along with it by whoever reads the file next.
  if (hasTextBefore) throw damaged('there is text before the signed part');
  if (part !== 'signature') throw damaged('the signature is missing');
  if (beginnings > 1) throw damaged('it has two signed parts');
  return { body: body.toString(), signed: true };
}

/** Each armoured block of keys in the file, as the binary packets that are all that gpgv reads. */
export function armouredKeys(keyring: Buffer): Buffer[] {
  const blocks = [...keyring.toString('latin1').matchAll(ARMOURED_KEYS)].filter(([, , end]) => end);
  return blocks.map(([, block = '']) => {
    const lines = block.split('\n').map((line) => line.trim());
    return Buffer.from(lines.filter((line) => /^[+/\dA-Za-z]+=*$/.test(line)).join(''), 'base64');
  });
}
