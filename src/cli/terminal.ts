import { fstatSync } from 'node:fs';
import { decodeBytes, encodeBytes, printable } from '../system/bytes.ts';
import { DgitError, errorCode, errorMessage, explain } from '../system/error.ts';
import { silentProgress, type Progress, type Reporter } from '../system/reporter.ts';
import { shellQuote } from '../system/shell.ts';
import { nextStep } from './next-step.ts';
import { ProgressDisplay } from './progress.ts';
import { stackTrace } from './stack-trace.ts';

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

/** Neither a failure that we foresaw, nor the system's refusal. */
function isBug(error: Error): boolean {
  return !(error instanceof DgitError) && !/^E[A-Z0-9]+$/.test(errorCode(error) ?? '');
}

/** All that the program shows: progress on standard output, and warnings and errors on standard error. */
export class Terminal implements Reporter {
  debugging = false;
  /** Set once something could not be written, as to a full disk. */
  lostOutput: Error | undefined;
  readonly #display = new ProgressDisplay();
  readonly #opened = new Set<NodeJS.WriteStream>();

  get width(): number {
    return Math.min(process.stdout.columns || 80, 100);
  }

  /** A result may hold a package's text. A file or a pipe gets its exact bytes, but they must not drive a terminal. */
  readonly print = (data: string | Buffer): void =>
    this.#write(process.stdout, process.stdout.isTTY ? printable(decodeBytes(encodeBytes(data))) : data);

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
    if (error instanceof Error && (this.debugging || isBug(error)))
      this.#say(process.stderr, `| ${printable(stackTrace(error))}\n`);
    if (known?.failedCommand) this.#say(process.stderr, prefixed('failed command', shellQuote(known.failedCommand)));
    this.#say(
      process.stderr,
      `\n${prefixed('error', [errorMessage(error), nextStep(error)].filter(Boolean).join('\n'))}`,
    );
  }

  #say(stream: NodeJS.WriteStream, text: string): void {
    if (!stream.isTTY || !this.#display.log(text)) this.#write(stream, text);
  }

  #write(stream: NodeJS.WriteStream, data: string | Buffer): void {
    if (!this.#opened.has(stream)) {
      this.#opened.add(stream);
      // A reader that has left, as after "| head", must not stop an upload half way.
      stream.on('error', (error) => {
        if (errorCode(error) !== 'EPIPE')
          this.lostOutput ??= explain(error, 'cannot write the output', 'Send it elsewhere.');
      });
    }
    if (stream.writable) stream.write(encodeBytes(data));
  }
}
