// OpenPGP's text forms: cleartext signatures, and ASCII armour.
import { DgitError } from '../system/error.ts';
import { splitLines, trimEnd, withoutByteOrderMark } from './text.ts';

const BEGIN_MESSAGE = '-----BEGIN PGP SIGNED MESSAGE-----';
const BEGIN_SIGNATURE = '-----BEGIN PGP SIGNATURE-----';
const ARMOURED_KEYS = /-----BEGIN PGP PUBLIC KEY BLOCK-----([^]*?)-----END/g;

export interface Cleartext {
  readonly body: string;
  /** Whether there is a signature; nothing here checks it. */
  readonly signed: boolean;
}

/** The text inside an OpenPGP cleartext signature, or all of it if there is none. */
export function stripClearsign(text: string, origin: string): Cleartext {
  const lines = splitLines(withoutByteOrderMark(text));
  const bare = lines.map(trimEnd);
  const begin = bare.indexOf(BEGIN_MESSAGE);
  if (begin < 0) return { body: text, signed: false };

  const damaged = (fault: string): DgitError =>
    new DgitError(`${origin} is not properly signed: ${fault}`, { hint: 'Get an intact copy of the file.' });
  // Text outside the signature would be trusted along with it by whoever reads the file next.
  if (bare.slice(0, begin).some((line) => /^[^#]/.test(line))) throw damaged('there is text before the signed part');
  const start = bare.indexOf('', begin) + 1;
  const end = bare.indexOf(BEGIN_SIGNATURE, start);
  if (start === 0 || end < 0) throw damaged('the signature is missing');
  if (bare.includes(BEGIN_MESSAGE, begin + 1)) throw damaged('it has two signed parts');
  const unescaped = lines.slice(start, end).map((line) => line.replace(/^- /, ''));
  return { body: unescaped.join(''), signed: true };
}

/** Each armoured block of keys in the file, as the binary packets that are all that gpgv reads. */
export function armouredKeys(keyring: Buffer): Buffer[] {
  return Array.from(keyring.toString('latin1').matchAll(ARMOURED_KEYS), ([, block = '']) => {
    const lines = block.split('\n').map((line) => line.trim());
    return Buffer.from(lines.filter((line) => /^[+/\dA-Za-z]+=*$/.test(line)).join(''), 'base64');
  });
}
