import zlib from 'node:zlib';

function byTable(): (data: Uint8Array, crc?: number) => number {
  const table = Int32Array.from({ length: 256 }, (_, byte) => {
    let remainder = byte;
    for (let bit = 0; bit < 8; bit++) remainder = remainder & 1 ? 0xedb88320 ^ (remainder >>> 1) : remainder >>> 1;
    return remainder;
  });
  return (data, crc = 0) =>
    ~data.reduce((state, byte) => (table[(state ^ byte) & 0xff] ?? 0) ^ (state >>> 8), ~crc) >>> 0;
}

/** Node has this built in from 20.15 on. */
export const crc32: (data: Uint8Array, crc?: number) => number = zlib.crc32 ?? byTable();
