/** All that the parsers in this folder go by. They run nothing, and so work as well on a log that was kept. */
export interface ToolRun {
  readonly status: number;
  readonly output: string;
}

/** One line on why a tool gave up: its first complaint, or else its last words. */
export function describeFailure(name: string, { status, output }: ToolRun): string {
  const lines = output.split('\n').filter((line) => line.trim() !== '');
  const said = lines.find((line) => /^\s*E: |^[-\w]+: error: /.test(line)) ?? lines.at(-1);
  return `${name} failed with exit status ${status}${said === undefined ? '' : `: ${said.trim().slice(0, 300)}`}`;
}

/** The sign, in the log of a failure, that the mirror or the disk is to blame and not the package. */
export function machineFault(log: string): string | undefined {
  // Test suites write to /dev/full on purpose, so a full disk counts only when dpkg, apt or tar meets it.
  const fullDisk = /^ *(?:E|tar|dpkg[-\w]*): .*No space left on device.*/m;
  // apt's message can land in the middle of another line.
  const fault = /E: Failed to fetch [-+a-z]+:.*/.exec(log) ?? fullDisk.exec(log);
  return fault?.[0].trim().slice(0, 300);
}
