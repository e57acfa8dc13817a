const ARMOURED_KEYS = /-----BEGIN PGP PUBLIC KEY BLOCK-----([^]*?)-----END/g;

/** Each armoured block of keys in the file, as the binary packets that are all that gpgv reads. */
export function armouredKeys(keyring: Buffer): Buffer[] {
  return Array.from(keyring.toString('latin1').matchAll(ARMOURED_KEYS), ([, block = '']) => {
    const lines = block.split('\n').map((line) => line.trim());
    return Buffer.from(lines.filter((line) => /^[+/\dA-Za-z]+=*$/.test(line)).join(''), 'base64');
  });
}
