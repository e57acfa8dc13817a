// What index.html runs. Data reaches the document only as text nodes and attributes, never as markup, and the
// document has one page of rows at a time. page.ts says how the rows are packed.
export const PAGE_SCRIPT = String.raw`
'use strict';
const PAGE_SIZE = 200;
const STATUSES = ['passed', 'failed', 'error', 'skipped'];
const FILTERS = ['status', 'check', 'verdict', 'change', 'group'];
const byId = (id) => document.getElementById(id);
const { heading, subheading, rows: packed, texts } = JSON.parse(byId('data').textContent);
const rows = packed.map(([own, seconds, more, logs, findings]) => {
  const [name, version, check, status, was, change, reason, group, worker, upload, verdict] = own.map((text) => texts[text]);
  const searched = [own[0], own[1], own[6], own[8], own[9], ...findings.flat()];
  const facts = { name, version, check, status, was, change, reason, group, worker, upload, verdict };
  return { ...facts, seconds, more, logs, findings, searched };
});
const number = (value) => value.toLocaleString('en');

function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

function tally(values) {
  const counts = new Map();
  for (const value of values) if (value) counts.set(value, (counts.get(value) ?? 0) + 1);
  return counts;
}

// The view lives in the address, so that it can be passed on as a link.
const view = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));

function show(wanted) {
  history.replaceState(null, '', '#' + new URLSearchParams(Object.entries(wanted).filter(([, value]) => value)));
  draw();
}

const button = (className, wanted, ...label) => make('button', { className, onclick: () => show(wanted) }, ...label);

function drawOverview() {
  const totals = tally(rows.map((row) => row.status));
  for (const status of STATUSES) {
    byId('totals').append(button(status, { status }, number(totals.get(status) ?? 0) + ' ' + status));
  }
  for (const [check, total] of tally(rows.map((row) => row.check))) {
    const counts = tally(rows.filter((row) => row.check === check).map((row) => row.status));
    const parts = STATUSES.filter((status) => counts.has(status)).map((status) => {
      const count = counts.get(status);
      const part = button(status, { check, status }, count / total > 0.08 ? number(count) : '');
      part.title = part.ariaLabel = check + ': ' + number(count) + ' ' + status;
      part.style.flexGrow = count;
      return part;
    });
    byId('chart').append(make('span', {}, check), make('div', { className: 'bar' }, ...parts));
  }
  const missing = rows.filter((row) => row.verdict).length;
  if (missing > 0) byId('changes').append(button('error', { verdict: 'missing' }, 'No verdict: ' + number(missing)));
  const changes = tally(rows.map((row) => row.change));
  for (const [change, label] of rows.some((row) => row.was) ? [['regression', 'Regressions'], ['fix', 'Fixes']] : []) {
    byId('changes').append(button(change, { change }, label + ': ' + number(changes.get(change) ?? 0)));
  }
  const failures = rows.filter((row) => row.status === 'failed');
  const errorTags = (row) => row.findings.filter(([severity]) => texts[severity] === 'error').map(([, tag]) => texts[tag]);
  const tags = [...tally(failures.flatMap((row) => [...new Set(errorTags(row))]))].sort((a, b) => b[1] - a[1]);
  byId('tags').hidden = tags.length === 0;
  for (const [tag, count] of tags.slice(0, 6)) {
    byId('tags').append(button('', { status: 'failed', q: tag }, make('span', {}, tag), make('span', {}, number(count))));
  }
}

function findingsOf(row) {
  if (row.findings.length === 0) return '';
  const count = row.findings.length + row.more;
  const summary = texts[row.findings[0][1]] + (count > 1 ? ' and ' + number(count - 1) + ' more' : '');
  const details = make('details', {}, make('summary', {}, summary));
  const item = (finding) => {
    const [severity, tag, message, place] = finding.map((text) => texts[text]);
    return make('li', {}, severity + ': ', make('b', {}, tag), ' ' + message + ' ', make('i', {}, place));
  };
  const fill = () => {
    const rest = row.more ? [make('li', {}, number(row.more) + ' more are in results.json')] : [];
    details.append(make('ul', {}, ...row.findings.map(item), ...rest));
  };
  details.addEventListener('toggle', fill, { once: true });
  return details;
}

function drawRow(row) {
  const link = ([directory, name]) => {
    const href = './' + (texts[directory] + texts[name]).split('/').map(encodeURIComponent).join('/');
    return make('a', { href }, texts[name]);
  };
  const was = row.was && row.was !== row.status ? make('small', { className: 'faint' }, ' was ' + row.was) : '';
  const cells = [
    [row.name, make('small', { className: 'faint' }, row.upload)],
    [row.version],
    [row.check],
    [make('span', { className: 'badge ' + row.status }, row.status), was],
    [make('div', { className: 'faint' }, row.reason), findingsOf(row)],
    [make('span', { title: row.worker }, row.seconds.toFixed(1))],
    row.logs.map(link),
  ];
  return make('tr', {}, ...cells.map((content) => make('td', {}, ...content)));
}

let lowered;

function search(found, query) {
  for (const word of query.toLowerCase().split(/\s+/).filter(Boolean)) {
    const hits = (lowered ??= texts.map((text) => text.toLowerCase())).map((text) => text.includes(word));
    found = found.filter((row) => row.searched.some((text) => hits[text]));
  }
  return found;
}

function draw() {
  const now = view();
  for (const id of [...FILTERS, 'q', 'sort']) if (byId(id).value !== (now[id] ?? '')) byId(id).value = now[id] ?? '';
  const found = search(rows.filter((row) => FILTERS.every((id) => !now[id] || row[id] === now[id])), now.q ?? '');
  if (now.sort === 'time') found.sort((a, b) => b.seconds - a.seconds);
  const pages = Math.max(1, Math.ceil(found.length / PAGE_SIZE));
  const page = Math.min(pages, Math.max(1, parseInt(now.page) || 1));
  const first = (page - 1) * PAGE_SIZE;
  const shown = found.slice(first, first + PAGE_SIZE);
  byId('rows').replaceChildren(...shown.map(drawRow));
  byId('count').textContent =
    found.length === 0 ? 'No results' : number(first + 1) + ' to ' + number(first + shown.length) + ' of ' + number(found.length);
  for (const [id, target] of [['previous', page - 1], ['next', page + 1]]) {
    byId(id).disabled = target < 1 || target > pages;
    byId(id).onclick = () => {
      show({ ...now, page: target });
      if (byId('overview').getBoundingClientRect().bottom < 0) byId('results').scrollIntoView();
    };
  }
}

document.title = byId('heading').textContent = heading;
byId('subheading').textContent = subheading;
for (const id of FILTERS) {
  const values = id === 'status' ? STATUSES : [...tally(rows.map((row) => row[id])).keys()].sort();
  byId(id).append(...values.map((value) => make('option', { value }, value)));
  byId(id).hidden = values.length === 0;
}
byId('filters').addEventListener('input', ({ target }) => show({ ...view(), [target.id]: target.value, page: '' }));
addEventListener('hashchange', draw);
drawOverview();
draw();
`;
