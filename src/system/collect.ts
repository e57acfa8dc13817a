const FIRST_ROOM = 1 << 20;
const SECOND_ROOM = 256 << 20;

/**
 * A stream's bytes; undefined as soon as there are more than `most`. Joining the chunks at the end would hold them
 * twice. Room that is never written to costs no memory, so it grows in very few steps.
 */
export async function collect(stream: AsyncIterable<Buffer>, most: number): Promise<Buffer | undefined> {
  let [room, size] = [Buffer.allocUnsafe(Math.min(FIRST_ROOM, most)), 0];
  for await (const chunk of stream) {
    if (size + chunk.length > most) return undefined;
    if (size + chunk.length > room.length) {
      const larger = Buffer.allocUnsafe(Math.min(most, Math.max(size + chunk.length, SECOND_ROOM, 2 * size)));
      room.copy(larger, 0, 0, size);
      room = larger;
    }
    size += chunk.copy(room, size);
  }
  return size <= FIRST_ROOM ? Buffer.from(room.subarray(0, size)) : room.subarray(0, size);
}
