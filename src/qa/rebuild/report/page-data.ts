// What page.ts writes into index.html, and browser/script.ts reads. Each text is given by its place in `texts`.
type Text = number;

export type PackedFinding = readonly [severity: Text, tag: Text, message: Text, place: Text];
export type PackedLog = readonly [directory: Text, name: Text];

export type PackedRow = readonly [
  facts: readonly [
    name: Text,
    version: Text,
    check: Text,
    status: Text,
    was: Text,
    change: Text,
    reason: Text,
    group: Text,
    worker: Text,
    upload: Text,
    verdict: Text,
  ],
  seconds: number,
  findingsLeftOut: number,
  logs: readonly PackedLog[],
  findings: readonly PackedFinding[],
];

export interface PageData {
  readonly heading: string;
  readonly subheading: string;
  /** In the order in which they are shown. */
  readonly statuses: readonly string[];
  readonly rows: readonly PackedRow[];
  readonly texts: readonly string[];
}
