// index.html: one file that needs no server, and whose policy lets nothing run or load but its own script and style.
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { runPage } from '#report-script';
import { type Finding, overallOutcome, SEVERITIES } from '../../results.ts';
import { STATUSES } from '../job.ts';
import { arrayLines, writeInPieces } from '../json-lines.ts';
import type { Entry } from './entries.ts';
import type { PackedFinding, PackedLog, PackedRow } from './page-data.ts';
import { PAGE_STYLE } from './page-style.ts';

const PAGE_SCRIPT = `'use strict';\n(${runPage.toString()})();\n`;

/** A limit, so that a browser can hold a whole archive. results.json has everything. */
const MOST_FINDINGS = 50;
const LONGEST_TEXT = 1000;

/** One line of the table. */
export interface PageRow extends Partial<
  Pick<Entry, 'baseline' | 'change' | 'reason' | 'group' | 'worker' | 'upload'>
> {
  readonly package: string;
  readonly version: string;
  /** What the chart has a bar for: a check, or an archive's suite. */
  readonly part: string;
  readonly status: string;
  readonly lacksVerdict?: boolean;
  readonly seconds: number;
  readonly findings: readonly Finding[];
  /** Paths from the page's directory. */
  readonly logs: readonly string[];
}

export interface Page {
  readonly heading: string;
  readonly subheading: string;
  /** What the rows' `part` is. */
  readonly part: 'check' | 'suite';
  readonly statuses: readonly string[];
  readonly rows: readonly PageRow[];
}

function allow(source: string): string {
  return `'sha256-${createHash('sha256').update(source).digest('base64')}'`;
}

function opening({ part }: Page): string {
  const filter = (id: string): string => {
    const label = id === 'check' ? part : id;
    return `<select id="${id}" aria-label="${label}"><option value="">Any ${label}</option></select>`;
  };
  const [partCell, details] = part === 'check' ? ['<th>Check', 'Findings'] : ['<th class="suite">Suite', 'Details'];
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src ${allow(PAGE_SCRIPT)}; style-src ${allow(PAGE_STYLE)}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>dgit rebuild</title>
<style>${PAGE_STYLE}</style>
<h1 id="heading"></h1>
<div id="subheading" class="faint"></div>
<noscript>This page needs JavaScript. The same results are in <a href="results.json">results.json</a>.</noscript>
<div id="overview">
<section><div id="totals"></div><div id="chart"></div></section>
<section><div id="changes"></div><div id="tags"><h2>Commonest failures</h2></div></section>
</div>
<div id="results">
<div id="filters">
<input id="q" type="search" placeholder="Search packages and findings" aria-label="search">
${['status', 'check', 'verdict', 'change', 'group'].map(filter).join('\n')}
<select id="sort" aria-label="order"><option value="">By name</option><option value="time">Slowest first</option></select>
<button id="previous">Previous</button><span id="count" role="status"></span><button id="next">Next</button>
</div>
<table><thead><tr><th>Package<th>Version${partCell}<th>Status<th>${details}<th>Seconds<th>Log</tr></thead><tbody id="rows"></tbody></table>
</div>
`;
}

/** With no `<`, nothing in it can end the element that holds it. */
function inertJson(value: unknown): string {
  return JSON.stringify(value).replaceAll('<', '\\u003c');
}

function placeOf({ binary, file, line }: Finding): string {
  return [binary, [file, line].filter(Boolean).join(':')].filter(Boolean).join(' ');
}

/** Tags and versions come up again and again, so a row has only each text's place in one list. */
function packRow(entry: PageRow, texts: Map<string, number>): PackedRow {
  const place = (whole = ''): number => {
    const text = whole.length > LONGEST_TEXT ? `${whole.slice(0, LONGEST_TEXT)}...` : whole;
    return texts.get(text) ?? texts.set(text, texts.size).size - 1;
  };
  const { version, part, status, baseline, change, reason, group, worker, upload } = entry;
  const findings = entry.findings
    .toSorted((a, b) => SEVERITIES.indexOf(a.severity) - SEVERITIES.indexOf(b.severity))
    .slice(0, MOST_FINDINGS);
  const besideOwnLog = (name: string): string[] =>
    entry.logs.slice(0, 1).map((log) => log.replace(/[^/]*$/, () => name));
  const logs = [...entry.logs, ...findings.flatMap((finding) => finding.logs ?? []).flatMap(besideOwnLog)];
  const packLog = (path: string): PackedLog => {
    const nameStart = path.lastIndexOf('/') + 1;
    return [place(path.slice(0, nameStart)), place(path.slice(nameStart))];
  };
  const packFinding = (finding: Finding): PackedFinding => [
    place(finding.severity),
    place(finding.tag),
    place(finding.message),
    place(placeOf(finding)),
  ];
  return [
    [
      place(entry.package),
      place(version),
      place(part),
      place(status),
      place(baseline?.status),
      place(change),
      place(reason),
      place(group),
      place(worker),
      place(upload),
      place(entry.lacksVerdict ? 'missing' : ''),
    ],
    Math.round(entry.seconds * 10) / 10,
    entry.findings.length - findings.length,
    logs.map(packLog),
    findings.map(packFinding),
  ];
}

export function writeTablePage(directory: string, page: Page): void {
  const { heading, subheading, statuses, rows } = page;
  function* pieces(): Generator<string> {
    const texts = new Map<string, number>();
    yield `${opening(page)}<script id="data" type="application/json">${inertJson({ heading, subheading, statuses }).slice(0, -1)},"rows":`;
    yield* arrayLines(rows, (row) => inertJson(packRow(row, texts)));
    yield ',"texts":';
    yield* arrayLines(texts.keys(), inertJson);
    yield `}</script>\n<script>${PAGE_SCRIPT}</script>\n</html>\n`;
  }
  writeInPieces(join(directory, 'index.html'), pieces());
}

/** A rebuild's page, with a row for each check of each package. */
export function writePage(directory: string, entries: readonly Entry[], heading: string, subheading: string): void {
  const rows = entries.map((entry) => ({
    ...entry,
    part: entry.check,
    // Most skips have nothing to check, and would hide those that matter.
    lacksVerdict: overallOutcome([entry]) === 'incomplete',
    logs: [entry.log, entry.firstLog].flatMap((path) => path || []),
  }));
  writeTablePage(directory, { heading, subheading, part: 'check', statuses: STATUSES, rows });
}
