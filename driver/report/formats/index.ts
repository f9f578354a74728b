import { renderHtml } from '../html/page.js';
import type { Report } from '../report.js';
import { reportToJson, stringify } from './json.js';
import { renderMarkdown } from './markdown.js';
import { renderSarif } from './sarif.js';
import { renderText } from './text.js';

export const FORMATS = {
  text: renderText,
  json: (report: Report): string => stringify(reportToJson(report)),
  markdown: renderMarkdown,
  html: renderHtml,
  sarif: renderSarif,
};

export type Format = keyof typeof FORMATS;
