// One campaign, with markup and escapes wherever a user or a target can put them, in every format.
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import MarkdownIt from 'markdown-it';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { chromium, type Browser, type Page } from 'playwright-core';
import { findOnPath } from '../../driver/setup/tools.js';
import { harness, useWorkspace } from '../cli/command.js';

const { path, write, cupFuzz } = useWorkspace();

const MARKUP = '<img src=x onerror=alert(1)>``` [a](b) {0} | @all';
const ESCAPES = '\x1b[2J\u009b\u202e';
const FILE = `${MARKUP}${ESCAPES}.c`;
const SOURCE = harness(
  `if (size > 1 && data[0] == '<' && data[1] == 'b') return data[size]; // </pre><script>alert(1)</script> ${MARKUP}${ESCAPES}
   if (size == 1 && data[0] == 'a') fputs("\\n\`\`\`\\n# ${MARKUP}\\33[2J\\n", stderr), abort();
   if (size == 2 && data[0] == 'w') table[data[1]] = 1;`,
  'volatile char table[4];',
).replace('#line 1\n', '');
const OUT = `out ${MARKUP}${ESCAPES}`;
const reports: Record<string, string> = {};

beforeAll(async () => {
  const run = await cupFuzz(write(FILE, SOURCE), '-w', '--runs=30000', '--seed=1', '--out', OUT);
  reports.fuzz = run.stdout + run.stderr;
  reports.status = (await cupFuzz('status', OUT)).stdout;
  for (const format of ['text', 'json', 'markdown', 'html', 'sarif'])
    reports[format] = (await cupFuzz('triage', OUT, '--format', format)).stdout;
});

test.each(['fuzz', 'status', 'text', 'json', 'markdown', 'html', 'sarif'])(
  '%s has every bug, and nothing that a terminal obeys',
  (format) => {
    for (const kind of ['heap-buffer-overflow', 'global-buffer-overflow', 'abort'])
      expect(reports[format]).toContain(kind);
    expect([...ESCAPES].filter((it) => !/[[2J]/.test(it) && reports[format].includes(it))).toEqual(
      [],
    );
  },
);

test('JSON gives names back exactly', () => {
  expect(JSON.parse(reports.json).bugs[0].location.file).toBe(path(FILE));
});

test('text puts the worst first', () => {
  expect([...reports.text.matchAll(/Severity: +(\w+)/g)].map(([, level]) => level)).toEqual([
    'critical',
    'medium',
    'low',
  ]);
});

test('in Markdown, all of that stands in code', () => {
  const tokens = new MarkdownIt({ html: true, linkify: true })
    .parse(reports.markdown, {})
    .flatMap((token) => token.children ?? token);
  expect(tokens.filter(({ type }) => /html|link|image/.test(type))).toEqual([]);
  const holders = tokens
    .filter(({ content }) => /onerror|@all/.test(content))
    .map(({ type }) => type);
  expect([...new Set(holders)].sort()).toEqual(['code_inline', 'fence']);
});

test('SARIF is valid by its schema, and its messages hold no link or placeholder', () => {
  const fromMatcher = createRequire(
    createRequire(import.meta.url).resolve('@microsoft/jest-sarif'),
  );
  const schema = JSON.parse(
    readFileSync(fromMatcher.resolve('./schemas/sarif-2.1.0-rtm.5.json'), 'utf8'),
  );
  const ajv = new (fromMatcher('ajv'))({ schemaId: 'auto', format: 'full', logger: false });
  const validate = ajv
    .addMetaSchema(fromMatcher('ajv/lib/refs/json-schema-draft-04.json'))
    .compile(schema);
  const sarif = JSON.parse(reports.sarif);
  expect([validate(sarif), validate.errors]).toEqual([true, null]);
  expect(validate({ ...sarif, runs: [{}] })).toBe(false);

  const [result] = sarif.runs[0].results;
  const { artifactLocation, region } = result.locations[0].physicalLocation;
  expect([decodeURIComponent(artifactLocation.uri), region.startLine]).toEqual([FILE, 13]);
  expect(result.message.text).toContain('\\[a\\](b) {{0}}');
});

describe('the page, in Chromium', () => {
  let browser: Browser;
  let page: Page;
  const incidents: string[] = [];
  const shown = () => page.locator('details:visible summary b').allTextContents();

  beforeAll(async () => {
    browser = await chromium.launch({ executablePath: findOnPath('chromium')[0] });
    page = await browser.newPage();
    page.on('dialog', (dialog) => (incidents.push('dialog'), dialog.dismiss()));
    page.on('console', (message) => incidents.push(message.text()));
    page.on('pageerror', (error) => incidents.push(error.message));
    page.on('request', (request) => request.isNavigationRequest() || incidents.push(request.url()));
    await page.goto(pathToFileURL(path(write('report.html', reports.html))).href);
  });
  afterAll(() => browser?.close());

  test('shows markup as text, runs none of it, and fetches nothing', async () => {
    expect(await page.locator('h1').textContent()).toContain(MARKUP);
    expect(await page.locator('.fault').allTextContents()).toContainEqual(
      expect.stringContaining('<script>alert(1)'),
    );
    expect([await page.locator('img').count(), await page.locator('script').count()]).toEqual([
      0, 1,
    ]);
    expect(incidents).toEqual([]);
  });

  test('has the chart, and marks the byte that steers the worst bug', async () => {
    expect(await page.locator('svg line').count()).toBe(3);
    expect(await page.locator('details[open] .hex').textContent()).toMatch(/0 +77 30 +w0/);
    expect(await page.locator('details[open] .hex mark').allTextContents()).toEqual(['30', '0']);
  });

  test('filters by words and by severity', async () => {
    expect(await shown()).toEqual(['global-buffer-overflow', 'heap-buffer-overflow', 'abort']);
    await page.getByLabel('Filter').fill('CWE-125');
    expect(await shown()).toEqual(['heap-buffer-overflow']);
    await page.getByLabel('Filter').fill('');
    await page.getByLabel('Severity').selectOption('low');
    expect([await shown(), await page.locator('output').textContent()]).toEqual([
      ['abort'],
      '1 of 3 shown',
    ]);
    await page.getByLabel('Severity').selectOption('');
  });

  test.each([1400, 360])('is no wider than a window of %d pixels', async (width) => {
    await page.setViewportSize({ width, height: 800 });
    await page.evaluate(() =>
      document.querySelectorAll('details').forEach((it) => (it.open = true)),
    );
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(
      width,
    );
  });
});
