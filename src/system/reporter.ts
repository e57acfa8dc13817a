export interface Progress {
  advance(bytes: number): void;
  finish(): void;
}

/** How the library tells the user what is going on; it never prints by itself. */
export interface Reporter {
  info(message: string): void;
  warn(message: string): void;
  /** Shown with `-D`. */
  debug(message: string): void;
  progress(label: string, totalBytes: number): Progress;
}

export const silentProgress: Progress = { advance() {}, finish() {} };

export const silentReporter: Reporter = { info() {}, warn() {}, debug() {}, progress: () => silentProgress };

/** Remarks show only with `-D`. Warnings and progress stay. */
export function quietReporter(reporter: Reporter): Reporter {
  const debug = (message: string): void => reporter.debug(message);
  const warn = (message: string): void => reporter.warn(message);
  return { info: debug, debug, warn, progress: (...args) => reporter.progress(...args) };
}

/** `a, b, c and 4 more`, to keep a message short. */
export function abbreviateList(items: readonly string[], most = 8): string {
  const shown = items.slice(0, most).join(', ');
  return items.length > most ? `${shown} and ${items.length - most} more` : shown;
}

/** Like `abbreviateList`, for items that each take a line. */
export function abbreviateLines(lines: readonly string[], most: number): string {
  const more = lines.length > most ? [`and ${lines.length - most} more`] : [];
  return [...lines.slice(0, most), ...more].map((line) => `\n  ${line}`).join('');
}
