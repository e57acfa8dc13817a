// The framing of dgit's rpush protocol: lines, and files sent as counted blocks.
import { decodeBytes, encodeBytes } from '../../system/bytes.ts';
import { DgitError } from '../../system/error.ts';

/** Highest first. 6 adds `param splitbrain`, and 7 `param dep14tag`. */
export const PROTOCOL_VERSIONS: readonly number[] = [7, 6, 5, 4];

export type PushKind = 'source' | 'built';

export function greeting(kind: PushKind): string {
  return kind === 'source' ? 'dgit-remote-push-source-ready' : 'dgit-remote-push-ready';
}

const BLOCK_SENT = 65536;
const LONGEST_LINE = 4096;
const LARGEST_FILE = 16 << 20;
/** Each takes memory, though it be empty. */
const MOST_BLOCKS = 65536;
const MOST_FILES = 64;

export function protocolViolation(fault: string): DgitError {
  return new DgitError(`rpush protocol violation: ${fault}`, {
    hint: "Check that dgit runs on both hosts, and that the build host's login scripts print nothing.",
  });
}

/** The other end has gone, having said why on its own standard error. */
export class ConnectionClosed extends DgitError {
  constructor() {
    super('the other host ended the rpush connection', { hint: 'Its reason is shown above.' });
  }
}

export class Channel {
  readonly #input: AsyncIterator<Buffer>;
  readonly #write: (data: Buffer) => void;
  #buffered: Buffer = Buffer.alloc(0);

  constructor(input: AsyncIterable<Buffer>, write: (data: Buffer) => void) {
    this.#input = input[Symbol.asyncIterator]();
    this.#write = write;
  }

  sendLine(line: string): void {
    this.#write(encodeBytes(`${line}\n`));
  }

  /** `KEYWORD N`, and then N bytes with no terminator. */
  sendCounted(keyword: string, data: Buffer): void {
    this.#write(Buffer.concat([Buffer.from(`${keyword} ${data.length}\n`), data]));
  }

  sendFile(content: Buffer): void {
    for (let at = 0; at < content.length; at += BLOCK_SENT) {
      this.sendCounted('data-block', content.subarray(at, at + BLOCK_SENT));
    }
    this.sendLine('data-end');
  }

  sendFiles(contents: readonly Buffer[]): void {
    for (const content of contents) this.sendFile(content);
    this.sendLine('files-end');
  }

  async readLine(): Promise<string> {
    for (;;) {
      const end = this.#buffered.subarray(0, LONGEST_LINE).indexOf('\n');
      if (end >= 0) return decodeBytes(this.#take(end + 1).subarray(0, -1));
      if (this.#buffered.length >= LONGEST_LINE)
        throw protocolViolation(`a line is over the limit of ${LONGEST_LINE} bytes`);
      await this.#fill();
    }
  }

  /** The bytes that follow a line which ended in `count`. */
  async readCounted(count: string): Promise<Buffer> {
    if (!/^\d{1,6}$/.test(count)) throw protocolViolation(`"${count}" is not a block size`);
    while (this.#buffered.length < Number(count)) await this.#fill();
    return this.#take(Number(count));
  }

  async readFile(firstLine?: string): Promise<Buffer> {
    const blocks: Buffer[] = [];
    let size = 0;
    for (let line = firstLine ?? (await this.readLine()); line !== 'data-end'; line = await this.readLine()) {
      if (!line.startsWith('data-block ')) throw protocolViolation(`expected file data, but got "${line}"`);
      const block = await this.readCounted(line.slice('data-block '.length));
      if ((size += block.length) > LARGEST_FILE)
        throw protocolViolation(`a file is over the limit of ${LARGEST_FILE} bytes`);
      // A copy, so that a small block does not keep all that came with it.
      if (blocks.push(Buffer.from(block)) > MOST_BLOCKS)
        throw protocolViolation(`a file is over the limit of ${MOST_BLOCKS} blocks`);
    }
    return Buffer.concat(blocks);
  }

  async readFiles(): Promise<Buffer[]> {
    const files: Buffer[] = [];
    for (let line; (line = await this.readLine()) !== 'files-end';) {
      if (files.length === MOST_FILES) throw protocolViolation(`a reply is over the limit of ${MOST_FILES} files`);
      files.push(await this.readFile(line));
    }
    return files;
  }

  #take(count: number): Buffer {
    const taken = this.#buffered.subarray(0, count);
    this.#buffered = this.#buffered.subarray(count);
    return taken;
  }

  async #fill(): Promise<void> {
    const next = await this.#input.next();
    if (next.done) throw new ConnectionClosed();
    this.#buffered = Buffer.concat([this.#buffered, next.value]);
  }
}
