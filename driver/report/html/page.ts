// A report as one page that fetches nothing. Its only script is the filter, allowed by its hash.
import { createHash } from 'node:crypto';
import { counted, duration, grouped } from '../../text/numbers.js';
import { LEVELS, severityOf } from '../../triage/bugs/severity.js';
import { describe } from '../description.js';
import { describeRemainder } from '../remainder.js';
import { hitsOf, liveSections, type Report, type Section } from '../report.js';
import { describeLocation, describeOthers, describeTotal } from '../words.js';
import { renderChart } from './chart.js';
import { renderHex } from './hex.js';
import { escape, preformatted } from './markup.js';
import { STYLE } from './style.js';

const SCRIPT = `
const search = document.querySelector('search');
const [words, level, count] = search.children;
const bugs = [...document.querySelectorAll('details')];
const texts = bugs.map((bug) => bug.textContent.toLowerCase());
function filter() {
  const wanted = words.value.toLowerCase().split(/\\s+/);
  bugs.forEach((bug, index) => {
    const hasWords = wanted.every((word) => texts[index].includes(word));
    bug.hidden = !hasWords || (level.value !== '' && bug.dataset.level !== level.value);
  });
  count.value = bugs.filter((bug) => !bug.hidden).length + ' of ' + bugs.length + ' shown';
}
search.addEventListener('input', filter);
search.hidden = false;
filter();
const linked = document.getElementById(location.hash.slice(1));
if (linked) linked.open = true;
`;

const CODE_FACTS = ['Bug', 'Input', 'Log', 'Reproduce'];

function renderSource(lines: string[]): string {
  const rows = lines.map(
    (line) => `<span${line.startsWith('>') ? ' class="fault"' : ''}>${escape(line)}</span>`,
  );
  return rows.length > 0 ? `<pre tabindex="0">${rows.join('')}</pre>` : '';
}

function renderSummary(section: Section, event: string): string {
  const { lead, others } = section;
  const { bug, status, reproduces, target } = lead;
  const { level } = severityOf(lead);
  const tags = [
    target,
    status === 'back' && 'back again',
    reproduces === 'never' && 'does not reproduce',
    reproduces === 'sometimes' && 'flaky',
    others.length > 0 && describeOthers(section),
  ].flatMap((tag) => (tag ? ` <span class="tag">${escape(tag)}</span>` : []));
  const where = bug.location ? ` at ${escape(describeLocation(bug.location))}` : '';
  return `<summary><span class="level ${level}">${level}</span>
<span><b>${escape(bug.kind)}</b>${where}${tags.join('')}</span>
<small>${counted(hitsOf(section), 'hit')}</small>
<span class="where">${escape(event)}</span></summary>`;
}

function renderSection(section: Section, index: number): string {
  const { event, remarks, source, picture, blocks, facts } = describe(section);
  const { lead } = section;
  const rows = facts.map(([name, value]) => {
    const shown = CODE_FACTS.includes(name) ? `<code>${escape(value)}</code>` : escape(value);
    return `<dt>${name}</dt><dd>${shown}</dd>`;
  });
  return `<details id="${escape(lead.bug.id)}" data-level="${severityOf(lead).level}"${index === 0 ? ' open' : ''}>
${renderSummary(section, event)}<div>
${remarks.map((remark) => `<p>${escape(remark)}</p>`).join('')}
${renderSource(source)}${preformatted(picture)}
<dl class="facts">${rows.join('')}</dl>
${blocks.map(([title, lines]) => `<h3>${title}</h3>${preformatted(lines)}`).join('\n')}
${renderHex(lead)}
</div></details>`;
}

function renderTotals({ unit, elapsedSeconds, execsPerSecond, edges, corpusSize }: Report): string {
  if (unit !== 'exec') return '';
  const totals = Object.entries({
    'Fuzzing time': duration(elapsedSeconds),
    'Executions a second': grouped(execsPerSecond),
    Edges: grouped(edges),
    Corpus: grouped(corpusSize),
  });
  return `<dl class="totals">${totals.map(([name, value]) => `<div><dt>${name}</dt><dd>${value}</dd></div>`).join('')}</dl>`;
}

export function renderHtml(report: Report): string {
  const sections = liveSections(report.findings);
  const hash = createHash('sha256').update(SCRIPT).digest('base64');
  const policy = `default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-${hash}'`;
  const levels = LEVELS.map((level) => `<option>${level}</option>`).join('');
  const bugs = `<search hidden>
<input type="search" placeholder="Filter by any word" aria-label="Filter">
<select aria-label="Severity"><option value="">every severity</option>${levels}</select>
<output></output></search>
${sections.map(renderSection).join('\n')}
<script>${SCRIPT}</script>`;
  const charts = (report.parts ?? [report]).map((part) => renderChart(part, part !== report));
  const remainder = describeRemainder(report).map(
    ([title, lines]) => `<h2>${title}</h2>${preformatted(lines)}`,
  );
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<title>Bugs in ${escape(report.name)}</title>
<style>${STYLE}</style>
<h1>Bugs in ${escape(report.name)}</h1>
<p>${describeTotal(report)}</p>
${renderTotals(report)}
${charts.join('\n')}
${sections.length > 0 ? bugs : ''}
${remainder.join('\n')}
</html>
`;
}
