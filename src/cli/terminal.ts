import { fstatSync } from 'node:fs';
import { encodeBytes, printable } from '../system/bytes.ts';
import { DgitError, errorCode, errorMessage } from '../system/error.ts';
import { type Progress, type Reporter, silentProgress } from '../system/reporter.ts';
import { shellQuote } from '../system/shell.ts';
import { ProgressDisplay } from './progress.ts';

const HINT_BY_ERRNO: Readonly<Record<string, string>> = {
  ENOSPC: 'Free some disk space and run the command again.',
  EDQUOT: 'Free some of your disk quota and run the command again.',
  EFBIG: 'Raise the limit on file size (ulimit -f) and run the command again.',
  EACCES: 'Check the owner and permissions of that path.',
  EPERM: 'Check the owner and permissions of that path.',
  EROFS: 'Work on a file system that can be written to.',
};

const COLOUR_OF_LABEL = { warning: '1;33', error: '1;31', 'failed command': '1' } as const;

/** Whether standard error is a terminal whose user wants colour and progress bars. */
function isDecorated(): boolean {
  const { TERM, NO_COLOR } = process.env;
  // Asking fstat first spares loading the stream where there is nothing to say.
  return !NO_COLOR && TERM !== 'dumb' && fstatSync(2).isCharacterDevice() && process.stderr.isTTY;
}

function prefixed(label: keyof typeof COLOUR_OF_LABEL, message: string): string {
  const shown = isDecorated() ? `\x1b[${COLOUR_OF_LABEL[label]}m${label}:\x1b[m` : `${label}:`;
  return `dgit: ${shown} ${printable(message).replaceAll('\n', '\ndgit: ')}\n`;
}

/** All that the program shows: progress on standard output, and warnings and errors on standard error. */
export class Terminal implements Reporter {
  debugging = false;
  readonly #display = new ProgressDisplay();
  readonly #opened = new Set<NodeJS.WriteStream>();

  get width(): number {
    return Math.min(process.stdout.columns || 80, 100);
  }

  readonly print = (data: string | Buffer): void => this.#write(process.stdout, data);

  info(message: string): void {
    this.#say(process.stdout, `${printable(message)}\n`);
  }

  warn(message: string): void {
    this.#say(process.stderr, prefixed('warning', message));
  }

  debug(message: string): void {
    if (this.debugging) this.#say(process.stderr, `| ${printable(message)}\n`);
  }

  progress(label: string, totalBytes: number): Progress {
    return isDecorated() && !this.debugging ? this.#display.start(printable(label), totalBytes) : silentProgress;
  }

  error(error: unknown): void {
    this.#display.clear();
    const known = error instanceof DgitError ? error : undefined;
    const code = errorCode(known?.cause ?? error);
    const unexpected =
      known || code ? undefined : 'This is a bug in dgit-ts. Run the command again with -D, and report what it prints.';
    const hint = HINT_BY_ERRNO[code ?? ''] ?? known?.hint ?? unexpected;
    if (error instanceof Error) this.debug(error.stack ?? '');
    if (known?.failedCommand) this.#say(process.stderr, prefixed('failed command', shellQuote(known.failedCommand)));
    this.#say(process.stderr, `\n${prefixed('error', [errorMessage(error), hint].filter(Boolean).join('\n'))}`);
  }

  #say(stream: NodeJS.WriteStream, text: string): void {
    if (!stream.isTTY || !this.#display.log(text)) this.#write(stream, text);
  }

  #write(stream: NodeJS.WriteStream, data: string | Buffer): void {
    if (!this.#opened.has(stream)) {
      this.#opened.add(stream);
      // A reader that has left, as after "| head", must not stop an upload half way.
      stream.on('error', (error) => {
        if (errorCode(error) !== 'EPIPE') process.exitCode = 255;
      });
    }
    if (stream.writable) stream.write(encodeBytes(data));
  }
}
