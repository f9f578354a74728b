// Coverage as one page, with no scripts and nothing to fetch.
import { readFileSync } from 'node:fs';
import { BLOCKERS_TITLE, type Blocker, type SourcePlace } from '../report/blockers.js';
import { escape } from '../report/html/markup.js';
import {
  fraction,
  percent,
  shortName,
  countFunctions,
  countLines,
  type FileCoverage,
} from './summary.js';

const STYLE = `
:root { color-scheme: light dark; font: 15px/1.45 system-ui, sans-serif; }
body { margin: 2rem auto; padding: 0 1rem; max-width: 70rem; }
table { border-collapse: collapse; }
th, td { padding: .25rem .75rem; text-align: right; border-bottom: 1px solid #8884; }
th:first-child, td:first-child { text-align: left; padding-left: 0; overflow-wrap: anywhere; }
.blockers :is(th, td):nth-child(2) { text-align: left; overflow-wrap: anywhere; }
tfoot { font-weight: bold; }
h2 { margin-top: 2.5rem; font-size: 1.15rem; overflow-wrap: anywhere; }
section { content-visibility: auto; contain-intrinsic-size: auto 50rem; }
pre { font-size: 13px; border: 1px solid #8884; overflow-x: auto; }
pre > span { display: block; width: max-content; min-width: 100%; }
pre > span::before { content: attr(data-line); display: inline-block; width: 8ch;
  padding-right: 2ch; text-align: right; opacity: .65; }
.reached { background: #2da44e26; }
.missed { background: #e5484d40; }
pre > .missed::before { content: "\\2717  " attr(data-line); }
:target { scroll-margin-top: 1rem; }
`;

function readSource(file: string): string[] | undefined {
  try {
    return readFileSync(file, 'utf8')
      .replace(/^\ufeff|\r?\n$/g, '')
      .split(/\r\n?|\n/);
  } catch {
    return undefined;
  }
}

function renderListing({ file, lines }: FileCoverage, id: string): string {
  const source = readSource(file);
  if (!source) return '<p>The source file cannot be read.</p>';
  const rows = source.map((text, index) => {
    const line = index + 1;
    const state = lines.has(line) ? ` class="${lines.get(line) ? 'reached' : 'missed'}"` : '';
    return `<span id="${id}-${line}" data-line="${line}"${state}>${escape(text)}</span>`;
  });
  return `<pre>${rows.join('')}</pre>`;
}

function renderFile(entry: FileCoverage, index: number): string {
  const id = `file-${index}`;
  const missed = [...entry.functions]
    .filter(([, { reached }]) => !reached)
    .map(([name, { line }]) => `<li><a href="#${id}-${line}">${escape(name)}</a></li>`);
  const summary = `<summary>Functions never entered: ${missed.length}</summary>`;
  return `<section><h2 id="${id}">${escape(shortName(entry.file))}</h2>
${missed.length > 0 ? `<details>${summary}<ul>${missed.join('')}</ul></details>` : ''}
${renderListing(entry, id)}</section>`;
}

function renderRow(title: string, ...files: FileCoverage[]): string {
  const lines = countLines(...files);
  const bar = `<meter max="${lines.total}" value="${lines.reached}"></meter>`;
  const cells = [title, fraction(lines), `${percent(lines)} ${bar}`];
  cells.push(fraction(countFunctions(...files)));
  return `<tr>${cells.map((cell) => `<td>${cell}</td>`).join('')}</tr>`;
}

function renderBlockers(blockers: Blocker[], files: FileCoverage[]): string {
  if (blockers.length === 0) return '';
  function link({ file, line, source }: SourcePlace): string {
    const id = `file-${files.findIndex((entry) => entry.file === file)}-${line}`;
    return `<a href="#${id}">${escape(shortName(file))}:${line}</a><br><code>${escape(source?.trim() ?? '')}</code>`;
  }
  const rows = blockers.map(
    ({ branch, leadsTo, lines, functions }) =>
      `<tr><td>${link(branch)}</td><td>${link(leadsTo)}</td><td>${lines}</td><td>${functions}</td></tr>`,
  );
  return `<h2>${BLOCKERS_TITLE}</h2>
<table class="blockers">
<thead><tr><th>Branch</th><th>Never goes on to</th><th>Lines behind it</th><th>Functions</th></tr></thead>
<tbody>${rows.join('\n')}</tbody>
</table>`;
}

export function renderHtml(files: FileCoverage[], title: string, blockers: Blocker[] = []): string {
  const rows = files.map((entry, index) =>
    renderRow(`<a href="#file-${index}">${escape(shortName(entry.file))}</a>`, entry),
  );
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${escape(title)}</title>
<style>${STYLE}</style>
<h1>${escape(title)}</h1>
<table>
<thead><tr><th>File</th><th>Lines</th><th>Reached</th><th>Functions</th></tr></thead>
<tbody>${rows.join('\n')}</tbody>
<tfoot>${renderRow('Total', ...files)}</tfoot>
</table>
<p>Lines are <span class="reached">reached</span>, <span class="missed">missed (&#10007;)</span>,
or have no code.</p>
${renderBlockers(blockers, files)}
${files.map(renderFile).join('\n')}
</html>
`;
}
