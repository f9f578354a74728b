export const STYLE = `
:root { color-scheme: light dark; font: 15px/1.45 system-ui, sans-serif;
  --line: #8885; --shade: #8881; --faint: color-mix(in srgb, currentColor 68%, transparent); }
body { margin: 1.5rem auto 4rem; padding: 0 1rem; max-width: 68rem; overflow-wrap: anywhere; }
[hidden] { display: none !important; }
h1 { font-size: 1.5rem; margin: 0 0 .25rem; }
h2 { font-size: 1.15rem; margin: 2rem 0 .5rem; }
h3 { font-size: 1rem; margin: 1rem 0 .25rem; }
small, .where, dt, .axis, .hex i { color: var(--faint); font-weight: normal; font-style: normal; }
pre, code, .hex { font: 13px/1.5 ui-monospace, "DejaVu Sans Mono", monospace; }
pre, .hex { margin: .4rem 0; padding: .5rem .75rem; background: var(--shade); border-radius: 4px;
  overflow-x: auto; white-space: pre; overflow-wrap: normal; }
pre > span { display: block; width: max-content; min-width: 100%; }
.fault { background: #e5484d38; }
.hex { display: grid; grid-template-columns: 39ch; column-gap: 3ch; }
@media (min-width: 50rem) { .hex { grid-template-columns: 39ch 39ch; } }
.totals { display: flex; flex-wrap: wrap; gap: .5rem 2rem; margin: 1rem 0; }
.totals dd { margin: 0; font-size: 1.25rem; font-weight: 600; }
figure { display: grid; grid-template-columns: auto minmax(0, 1fr); gap: .25rem .5rem; margin: 1.5rem 0; }
figcaption { grid-column: 1 / 3; font-weight: 600; }
svg { width: 100%; height: 8rem; overflow: visible; border: solid var(--line); border-width: 0 0 1px 1px; }
svg * { vector-effect: non-scaling-stroke; }
polyline { fill: none; stroke: #2f7de1; stroke-width: 2; }
polygon { fill: #2f7de11f; }
line { stroke: #e5484d; stroke-width: 1.5; stroke-dasharray: 4 3; }
.axis { display: flex; justify-content: space-between; font-size: 13px; white-space: nowrap; }
.up { flex-direction: column; text-align: right; }
.along { grid-column: 2; }
search { display: flex; flex-wrap: wrap; align-items: center; gap: .5rem; margin: 1rem 0; }
input, select { font: inherit; padding: .3rem .5rem; }
input { flex: 1 1 12rem; min-width: 0; }
details { border: 1px solid var(--line); border-radius: 6px; margin: .5rem 0; }
summary { display: grid; grid-template-columns: 5.25rem minmax(0, 1fr) auto; gap: 0 .75rem;
  align-items: start; padding: .6rem .75rem; cursor: pointer; }
summary:hover { background: var(--shade); }
summary > small::after { content: " \\25B8"; }
[open] > summary > small::after { content: " \\25BE"; }
.where { grid-column: 2 / 4; }
details > div { padding: 0 .75rem .75rem; border-top: 1px solid var(--line); }
.level { border-radius: 4px; color: #fff; font-size: 13px; font-weight: 600; text-align: center; padding: .1rem 0; }
.critical { background: #a8071a; } .high { background: #c2410c; }
.medium { background: #8a6500; } .low { background: #5b6573; }
.tag { border: 1px solid currentColor; border-radius: 4px; padding: 0 .3rem; font-size: 13px; white-space: nowrap; }
.facts { display: grid; grid-template-columns: 6.5rem minmax(0, 1fr); gap: .15rem .75rem; }
.facts dd { margin: 0; }
.facts code { user-select: all; }
@media (max-width: 34rem) {
  .facts { display: block; } .facts dt { margin-top: .4rem; }
  summary { grid-template-columns: 4.25rem minmax(0, 1fr); }
  summary > small, .where { grid-column: 1 / 3; } summary > small { order: 1; }
  pre, code, .hex { font-size: 12px; }
  pre, .hex { padding: .5rem; }
}
`;
