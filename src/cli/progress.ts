import type { MultiBar } from 'cli-progress';
import type { Progress } from '../system/reporter.ts';

/** Work that is over sooner than this never shows a bar. */
const SHOW_AFTER_MS = 400;

/** Progress bars on a terminal's standard error, one for each piece of long work. */
export class ProgressDisplay {
  #bars: MultiBar | undefined;
  #shown = 0;

  start(label: string, totalBytes: number): Progress {
    let done = 0;
    let finished = false;
    let bar: ReturnType<MultiBar['create']> | undefined;
    const show = async (): Promise<void> => {
      const { default: library } = await import('cli-progress');
      if (finished) return;
      this.#bars ??= new library.MultiBar({
        format: '{bar} {percentage}% {label}',
        barsize: 24,
        clearOnComplete: true,
        linewrap: true,
      });
      this.#shown++;
      bar = this.#bars.create(Math.max(totalBytes, 1), done, { label });
    };
    const timer = setTimeout(() => void show(), SHOW_AFTER_MS).unref();
    return {
      advance: (bytes) => {
        done += bytes;
        bar?.update(done);
      },
      finish: () => {
        clearTimeout(timer);
        if (finished) return;
        finished = true;
        if (!bar) return;
        if (--this.#shown > 0) this.#bars?.remove(bar);
        else this.clear();
      },
    };
  }

  /** Prints above the bars if there are any, and says whether it did. */
  log(text: string): boolean {
    this.#bars?.log(text);
    this.#bars?.update();
    return this.#bars !== undefined;
  }

  clear(): void {
    this.#bars?.stop();
    this.#bars = undefined;
    this.#shown = 0;
  }
}
