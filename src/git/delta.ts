// An object as its differences from an earlier version; see "Deltified representation" in gitformat-pack(5).
// A patch changes a few places and keeps the rest in order, so one pass forwards through both versions finds them.

/** A stretch that both versions have is found by this many of its bytes. */
const ANCHOR_BYTES = 24;
/** How far ahead an anchor is sought. Without this bound, two unrelated files would cost the square of their size. */
const SEARCHED_BYTES = 16 << 10;
const LONGEST_INSERT = 0x7f;
const LONGEST_COPY = 0xffff;
/** A smaller object has little to save. A larger one would cost git much memory to read back. */
const [SMALLEST_OBJECT, LARGEST_OBJECT] = [512, 16 << 20];

function sizeBytes(size: number): Buffer {
  const bytes: number[] = [];
  for (; size >= 0x80; size = Math.floor(size / 0x80)) bytes.push(0x80 + (size % 0x80));
  return Buffer.from([...bytes, size]);
}

/** How many bytes are equal from these places on. The stride doubles up to a difference, and then halves to find it. */
function countEqual(base: Buffer, from: number, target: Buffer, at: number): number {
  const most = Math.min(base.length - from, target.length - at);
  let count = 0;
  const extend = (stride: number): boolean => {
    const end = count + stride;
    if (end > most || base.compare(target, at + count, at + end, from + count, from + end) !== 0) return false;
    count = end;
    return true;
  };
  let stride = 64;
  while (extend(stride)) stride *= 2;
  while ((stride /= 2) >= 16) extend(stride);
  while (count < most && base[from + count] === target[at + count]) count++;
  return count;
}

/** The next place in `target`, with its place in `base`, from which the two agree again. */
function findAnchor(base: Buffer, from: number, target: Buffer, at: number): [from: number, at: number] | undefined {
  const ahead = base.subarray(from, from + SEARCHED_BYTES);
  // The further an insertion has gone on, the longer the steps.
  for (let skipped = 0; at + skipped + ANCHOR_BYTES <= target.length; skipped += ANCHOR_BYTES + (skipped >>> 2)) {
    const found = ahead.indexOf(target.subarray(at + skipped, at + skipped + ANCHOR_BYTES));
    if (found >= 0) return [from + found, at + skipped];
  }
  return undefined;
}

/** The instructions that make `target` from `base`. Undefined if they would not save about half of its size. */
export function makeDelta(base: Buffer, target: Buffer): Buffer | undefined {
  if ([base, target].some(({ length }) => length < SMALLEST_OBJECT || length > LARGEST_OBJECT)) return undefined;
  const pieces = [sizeBytes(base.length), sizeBytes(target.length)];
  let room = target.length / 2;
  for (let from = 0, at = 0; at < target.length;) {
    const [copyFrom, copyAt] = findAnchor(base, from, target, at) ?? [from, target.length];
    room -= copyAt - at;
    if (room < 0) return undefined;
    while (at < copyAt) {
      const length = Math.min(copyAt - at, LONGEST_INSERT);
      pieces.push(Buffer.from([length]), target.subarray(at, (at += length)));
    }
    from = copyFrom;
    for (const end = at + countEqual(base, from, target, at); at < end;) {
      const length = Math.min(end - at, LONGEST_COPY);
      // The first byte says that four bytes of offset and two of length follow.
      const copy = Buffer.alloc(7, 0b1011_1111);
      copy.writeUInt32LE(from, 1);
      copy.writeUInt16LE(length, 5);
      pieces.push(copy);
      room -= copy.length;
      from += length;
      at += length;
    }
  }
  return Buffer.concat(pieces);
}
