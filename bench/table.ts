import type { Sample } from './measure.ts';

/** Prints a Markdown table a row at a time, since a row can take minutes. */
export function startTable(title: string, headings: readonly string[]): (...cells: string[]) => void {
  const row = (...cells: string[]): void => console.log(`| ${cells.join(' | ')} |`);
  console.log(`\n### ${title}\n`);
  row(...headings);
  row(...headings.map((_, column) => (column === 0 ? '---' : '--:')));
  return row;
}

export function seconds(value: number): string {
  return value.toFixed(value < 10 ? 2 : 1);
}

export function ratio(value: number): string {
  return `${value.toFixed(1)}x`;
}

export const DUEL_HEADINGS = ['Package', 'dgit-ts, s', 'dgit, s', 'Speed-up', 'dgit-ts, MB', 'dgit, MB'];

export function duelCells({ ours, peer }: { ours: Sample; peer: Sample }): string[] {
  const megabytes = [ours, peer].map((sample) => sample.megabytes.toFixed(0));
  return [seconds(ours.seconds), seconds(peer.seconds), ratio(peer.seconds / ours.seconds), ...megabytes];
}
