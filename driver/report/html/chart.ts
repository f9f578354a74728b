// Coverage over time, with a mark where each bug was first seen.
import { counted, duration, grouped } from '../../text/numbers.js';
import type { Report } from '../report.js';
import { escape } from './markup.js';

const SIZE = 1000;

export function renderChart({ name, history, findings }: Report, showsName: boolean): string {
  const seconds = history.at(-1)?.seconds ?? 0;
  const most = Math.max(...history.map(({ edges }) => edges), 1);
  if (seconds <= 0) return '';
  const x = (at: number): string => (Math.min(at / seconds, 1) * SIZE).toFixed(1);
  const y = (edges: number): string => ((1 - edges / most) * SIZE).toFixed(1);
  const line = `0,${SIZE} ${history.map((it) => `${x(it.seconds)},${y(it.edges)}`).join(' ')}`;
  const marks = findings.map(({ bug, firstSeenSeconds: at }) => {
    const title = `<title>${escape(bug.id)}, after ${duration(at)}</title>`;
    return `<line x1="${x(at)}" x2="${x(at)}" y1="0" y2="${SIZE}">${title}</line>`;
  });
  const label = `${counted(history.at(-1)!.edges, 'edge')} after ${duration(seconds)}`;
  return `<figure>
<figcaption>Edges over time${showsName ? `: ${escape(name)}` : ''}${marks.length > 0 ? ' <small>dashes mark new bugs</small>' : ''}</figcaption>
<div class="axis up"><span>${grouped(most)}</span><span>0</span></div>
<svg viewBox="0 0 ${SIZE} ${SIZE}" preserveAspectRatio="none" role="img" aria-label="${label}">
<polygon points="${line} ${SIZE},${SIZE}"/><polyline points="${line}"/>${marks.join('')}</svg>
<div class="axis along"><span>0</span><span>${duration(seconds / 2)}</span><span>${duration(seconds)}</span></div>
</figure>`;
}
