// What index.html runs. Data reaches the document only as text nodes and attributes, never as markup, and the
// document has one page of rows at a time.
import type { PackedFinding, PackedLog, PageData } from '../page-data.ts';

/** The page gets this function's text, so it can use no value from outside itself but the browser's own. */
export function runPage(): void {
  const PAGE_SIZE = 200;
  const FILTERS = ['status', 'check', 'verdict', 'change', 'group'] as const;
  type View = Readonly<Record<string, string>>;
  type Row = (typeof rows)[number];

  const byId = <Kind extends HTMLElement>(id: string) => document.getElementById(id) as Kind;
  const { heading, subheading, statuses, rows: packed, texts } = JSON.parse(byId('data').textContent) as PageData;
  const text = (index: number) => texts[index] ?? '';
  const rows = packed.map(([facts, seconds, more, logs, findings]) => {
    const [name, version, check, status, was, change, reason, group, worker, upload, verdict] = facts;
    return {
      name: text(name),
      version: text(version),
      check: text(check),
      status: text(status),
      was: text(was),
      change: text(change),
      reason: text(reason),
      group: text(group),
      worker: text(worker),
      upload: text(upload),
      verdict: text(verdict),
      seconds,
      more,
      logs,
      findings,
      searched: [name, version, reason, worker, upload, ...findings.flat()],
    };
  });
  const number = (value: number) => value.toLocaleString('en');

  function make<Tag extends keyof HTMLElementTagNameMap>(
    tag: Tag,
    properties: Partial<HTMLElementTagNameMap[Tag]>,
    ...children: (Node | string)[]
  ): HTMLElementTagNameMap[Tag] {
    const element = Object.assign(document.createElement(tag), properties);
    element.append(...children);
    return element;
  }

  function tally(values: readonly string[]) {
    const counts = new Map<string, number>();
    for (const value of values) if (value) counts.set(value, (counts.get(value) ?? 0) + 1);
    return counts;
  }

  // The view lives in the address, so that it can be passed on as a link.
  const view = (): View => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));

  function show(wanted: View) {
    history.replaceState(
      null,
      '',
      '#' + new URLSearchParams(Object.entries(wanted).filter(([, value]) => value)).toString(),
    );
    draw();
  }

  const button = (className: string, wanted: View, ...label: (Node | string)[]) =>
    make('button', { className, onclick: () => show(wanted) }, ...label);

  function drawOverview() {
    const totals = tally(rows.map((row) => row.status));
    for (const status of statuses) {
      byId('totals').append(button(status, { status }, number(totals.get(status) ?? 0) + ' ' + status));
    }
    for (const [check, total] of tally(rows.map((row) => row.check))) {
      const counts = tally(rows.filter((row) => row.check === check).map((row) => row.status));
      const parts = statuses
        .filter((status) => counts.has(status))
        .map((status) => {
          const count = counts.get(status) ?? 0;
          const part = button(status, { check, status }, count / total > 0.08 ? number(count) : '');
          part.title = part.ariaLabel = check + ': ' + number(count) + ' ' + status;
          part.style.flexGrow = String(count);
          return part;
        });
      byId('chart').append(make('span', {}, check), make('div', { className: 'bar' }, ...parts));
    }
    const missing = rows.filter((row) => row.verdict).length;
    if (missing > 0) byId('changes').append(button('error', { verdict: 'missing' }, 'No verdict: ' + number(missing)));
    const changes = tally(rows.map((row) => row.change));
    const labels = { regression: 'Regressions', fix: 'Fixes' };
    for (const [change, label] of rows.some((row) => row.was) ? Object.entries(labels) : []) {
      byId('changes').append(button(change, { change }, label + ': ' + number(changes.get(change) ?? 0)));
    }
    const failures = rows.filter((row) => row.status === 'failed');
    const errorTags = (row: Row) =>
      row.findings.filter(([severity]) => text(severity) === 'error').map(([, tag]) => text(tag));
    const tags = [...tally(failures.flatMap((row) => [...new Set(errorTags(row))]))].sort((a, b) => b[1] - a[1]);
    byId('tags').hidden = tags.length === 0;
    for (const [tag, count] of tags.slice(0, 6)) {
      byId('tags').append(
        button('', { status: 'failed', q: tag }, make('span', {}, tag), make('span', {}, number(count))),
      );
    }
  }

  function findingsOf(row: Row) {
    const [first] = row.findings;
    if (!first) return '';
    const count = row.findings.length + row.more;
    const summary = text(first[1]) + (count > 1 ? ' and ' + number(count - 1) + ' more' : '');
    const details = make('details', {}, make('summary', {}, summary));
    const item = ([severity, tag, message, place]: PackedFinding) =>
      make(
        'li',
        {},
        text(severity) + ': ',
        make('b', {}, text(tag)),
        ' ' + text(message) + ' ',
        make('i', {}, text(place)),
      );
    const fill = () => {
      const rest = row.more ? [make('li', {}, number(row.more) + ' more are in results.json')] : [];
      details.append(make('ul', {}, ...row.findings.map(item), ...rest));
    };
    details.addEventListener('toggle', fill, { once: true });
    return details;
  }

  function drawRow(row: Row) {
    const link = ([directory, name]: PackedLog) => {
      const href = './' + (text(directory) + text(name)).split('/').map(encodeURIComponent).join('/');
      return make('a', { href }, text(name));
    };
    const was = row.was && row.was !== row.status ? make('small', { className: 'faint' }, ' was ' + row.was) : '';
    const cells = [
      [row.name, make('small', { className: 'faint' }, row.upload)],
      [row.version],
      [row.check],
      [make('span', { className: 'badge ' + row.status }, row.status), was],
      [make('div', { className: 'faint' }, row.reason), findingsOf(row)],
      [make('span', { title: row.worker }, row.seconds > 0 || row.worker ? row.seconds.toFixed(1) : '')],
      row.logs.map(link),
    ];
    return make('tr', {}, ...cells.map((content) => make('td', {}, ...content)));
  }

  let lowered: string[] | undefined;

  function search(found: Row[], query: string) {
    for (const word of query.toLowerCase().split(/\s+/).filter(Boolean)) {
      const hits = (lowered ??= texts.map((each) => each.toLowerCase())).map((each) => each.includes(word));
      found = found.filter((row) => row.searched.some((index) => hits[index]));
    }
    return found;
  }

  function draw() {
    const now = view();
    for (const id of [...FILTERS, 'q', 'sort']) {
      const field = byId<HTMLInputElement | HTMLSelectElement>(id);
      if (field.value !== (now[id] ?? '')) field.value = now[id] ?? '';
    }
    const found = search(
      rows.filter((row) => FILTERS.every((id) => !now[id] || row[id] === now[id])),
      now.q ?? '',
    );
    if (now.sort === 'time') found.sort((a, b) => b.seconds - a.seconds);
    const pages = Math.max(1, Math.ceil(found.length / PAGE_SIZE));
    const page = Math.min(pages, Math.max(1, parseInt(now.page ?? '') || 1));
    const first = (page - 1) * PAGE_SIZE;
    const shown = found.slice(first, first + PAGE_SIZE);
    byId('rows').replaceChildren(...shown.map(drawRow));
    byId('count').textContent =
      found.length === 0
        ? 'No results'
        : number(first + 1) + ' to ' + number(first + shown.length) + ' of ' + number(found.length);
    for (const [id, target] of Object.entries({ previous: page - 1, next: page + 1 })) {
      byId<HTMLButtonElement>(id).disabled = target < 1 || target > pages;
      byId(id).onclick = () => {
        show({ ...now, page: String(target) });
        if (byId('overview').getBoundingClientRect().bottom < 0) byId('results').scrollIntoView();
      };
    }
  }

  document.title = byId('heading').textContent = heading;
  byId('subheading').textContent = subheading;
  for (const id of FILTERS) {
    const values = id === 'status' ? statuses : [...tally(rows.map((row) => row[id])).keys()].sort();
    byId(id).append(...values.map((value) => make('option', { value }, value)));
    byId(id).hidden = values.length === 0;
  }
  byId('filters').addEventListener('input', ({ target }) => {
    const { id, value } = target as HTMLInputElement | HTMLSelectElement;
    show({ ...view(), [id]: value, page: '' });
  });
  addEventListener('hashchange', draw);
  drawOverview();
  draw();
}
