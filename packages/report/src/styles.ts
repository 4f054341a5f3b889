/** For every page. The `.u-` rules are what uPlot needs to lay out a chart. */
export const STYLES = `
:root { color-scheme: light dark; --paper: #fff; --ink: #1c2430; --faint: #5b6675; --rule: #e2e6ec; --hover: #f1f4f8;
  --line: #2563c9; --score: #7a45c2; --alarm: #d8342c; --truth: #1d9160; --band: #d5dbe4; --expected: #b9770e; }
@media (prefers-color-scheme: dark) { :root { --paper: #12161c; --ink: #e3e8ef; --faint: #9aa6b5; --rule: #2a323d;
  --hover: #1c232d; --line: #6ea8ff; --score: #bb97f5; --alarm: #ff6b61; --truth: #4cc790; --band: #323c4a; --expected: #e0a845; } }
* { box-sizing: border-box; }
body { margin: 0 auto; max-width: 1200px; padding: 16px; background: var(--paper); color: var(--ink);
  font: 15px/1.45 system-ui, sans-serif; overflow-wrap: anywhere; }
h1 { font-size: 22px; margin: 8px 0 2px; }
h2 { font-size: 17px; margin: 24px 0 6px; }
p { margin: 4px 0; color: var(--faint); }
button, input { font: inherit; color: inherit; background: var(--hover); border: 1px solid var(--rule); border-radius: 6px; padding: 3px 10px; }
button { cursor: pointer; }
.scroll { overflow: auto; max-height: 460px; }
table { border-collapse: collapse; width: 100%; font-size: 14px; font-variant-numeric: tabular-nums; }
th, td { padding: 5px 10px; text-align: left; white-space: pre; border-bottom: 1px solid var(--rule); }
th { position: sticky; top: 0; background: var(--paper); color: var(--faint); font-weight: 600; }
.number { text-align: right; }
tr[tabindex] { cursor: pointer; }
tr[tabindex]:hover, tr[tabindex]:focus { background: var(--hover); outline: none; }
ul { margin: 8px 0; padding-left: 20px; }
summary { margin-top: 10px; font-weight: 600; cursor: pointer; }
summary span { margin-left: 8px; color: var(--faint); font-weight: 400; }
pre { padding: 8px 12px; border-radius: 6px; background: var(--hover); font: 13px/1.5 ui-monospace, monospace; white-space: pre-wrap; }
.prose { max-height: none; overflow-wrap: normal; }
.prose td { white-space: normal; vertical-align: top; }
@media (max-width: 600px) { .events thead, .events td:empty { display: none; }
  .events tr { display: flex; flex-wrap: wrap; gap: 0 14px; padding: 6px 0; border-bottom: 1px solid var(--rule); }
  .events td { padding: 0; border: 0; white-space: normal; }
  .prose thead, .prose td:empty { display: none; }
  .prose tr { display: flex; flex-wrap: wrap; gap: 0 10px; padding: 6px 0; border-bottom: 1px solid var(--rule); }
  .prose td { padding: 0; border: 0; overflow-wrap: anywhere; }
  .prose td:last-child { flex-basis: 100%; color: var(--faint); }
  .events td::before { content: attr(data-heading) " "; color: var(--faint); } }
.bar { display: inline-block; height: 9px; margin-right: 6px; border-radius: 2px; background: var(--line); }
.figures { display: flex; flex-wrap: wrap; gap: 8px 24px; }
.figures svg { max-width: 100%; height: auto; }
.controls { display: flex; flex-wrap: wrap; gap: 6px 12px; align-items: center; color: var(--faint); font-size: 13px; }
.key::before { content: ""; display: inline-block; width: 10px; height: 10px; margin-right: 4px; background: var(--colour); }
.caption { display: flex; flex-wrap: wrap; justify-content: space-between; gap: 0 12px; margin-top: 8px; font-size: 13px; font-weight: 600; }
.caption output { font-weight: 400; color: var(--faint); }
@media (max-width: 600px) { .caption output { flex-basis: 100%; min-height: 1.45em; font-size: 11px; } }
.u-wrap { position: relative; user-select: none; }
.u-wrap canvas { display: block; position: relative; width: 100%; height: 100%; }
.u-over, .u-under, .u-axis { position: absolute; }
.u-under { overflow: hidden; }
.u-select { position: absolute; background: #8884; pointer-events: none; }
.u-cursor-x { position: absolute; left: 0; top: 0; height: 100%; border-right: 1px dashed var(--faint); pointer-events: none; }
.u-off { display: none; }
`;
