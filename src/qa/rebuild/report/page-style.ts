export const PAGE_STYLE = `
:root {
  color-scheme: light dark;
  --passed: #1a7f4b; --failed: #c9302c; --error: #9a5b00; --skipped: #69727d; --building: #1f63b8;
  --line: #8884; --faint: #8881;
}
body { font: 15px/1.45 system-ui, sans-serif; max-width: 80rem; margin: 0 auto; padding: 1rem 1.5rem 3rem; }
h1 { font-size: 1.5rem; margin: 0.5rem 0 0; }
h2 { font-size: 1rem; margin: 0 0 0.5rem; }
button, input, select { font: inherit; }
.faint { opacity: 0.72; }
#overview { display: flex; flex-wrap: wrap; gap: 1.5rem 3rem; margin: 1.5rem 0; }
#overview section { flex: 1 1 18rem; min-width: 0; }
#overview section:first-child { flex: 2 1 28rem; }
#totals, #changes { display: flex; flex-wrap: wrap; gap: 0.5rem; margin-bottom: 0.9rem; }
#overview button { border: 0; cursor: pointer; }
#totals button, #changes button { border-radius: 4px; padding: 0.25rem 0.7rem; }
#chart { display: grid; grid-template-columns: max-content 1fr; gap: 0.4rem 0.8rem; align-items: center; }
.bar { display: flex; gap: 1px; height: 1.5rem; }
.bar button { flex-basis: 0; min-width: 4px; padding: 0; overflow: hidden; font-size: 0.8rem; }
#tags button { display: flex; gap: 1rem; justify-content: space-between; width: 100%; padding: 0; background: none; }
#tags button :first-child { overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
#tags button:hover { text-decoration: underline; }
.passed, .fix, .published { background: var(--passed); color: white; }
.failed, .regression { background: var(--failed); color: white; }
.error { background: var(--error); color: white; }
.skipped, .waiting { background: var(--skipped); color: white; }
.building { background: var(--building); color: white; }
.badge { border-radius: 4px; padding: 0.05rem 0.45rem; font-size: 0.85rem; }
#filters { display: flex; flex-wrap: wrap; gap: 0.5rem; align-items: center; padding: 0.6rem 0; }
#filters { position: sticky; top: 0; background: Canvas; }
#q { flex: 1 1 12rem; padding: 0.2rem 0.4rem; }
table { width: 100%; border-collapse: collapse; table-layout: fixed; }
th, td { padding: 0.3rem 0.5rem; text-align: left; vertical-align: top; overflow-wrap: anywhere; }
tr { border-bottom: 1px solid var(--line); }
tbody tr:hover { background: var(--faint); }
th:nth-child(1) { width: 16%; } th:nth-child(2) { width: 9%; } th:nth-child(3) { width: 6rem; }
th:nth-child(4) { width: 4.5rem; } th:nth-child(6) { width: 4.75rem; } th:nth-child(7) { width: 11%; }
th:nth-child(6), td:nth-child(6) { text-align: right; font-variant-numeric: tabular-nums; }
th.suite { width: 9rem; } th.suite + th { width: 5.5rem; }
td a, td small { display: block; }
summary { cursor: pointer; }
details ul { margin: 0.3rem 0; padding-left: 1.1rem; white-space: pre-wrap; font-size: 0.9rem; }
`;
