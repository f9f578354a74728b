// Turns the bytes of a settings file into checked values. Each mistake is named with its line.
import { isUtf8 } from 'node:buffer';
import { closest, distance } from 'fastest-levenshtein';
import { LineCounter, isMap, isNode, isScalar, isSeq, parseDocument, visit } from 'yaml';
import type { Document, Node } from 'yaml';
import type { z } from 'zod';
import { UserError } from '../os/errors.js';
import { ALL_SCOPES, optionsIn } from '../target/options.js';
import { withoutWrapping } from '../text/encoding.js';
import { settingsSchema, suppressionSchema, targetSchema, type RawSettings } from './schema.js';

export type KeyPath = PropertyKey[];

export interface Parsed {
  raw: RawSettings;
  /** A message that begins with the file and the line of this key. */
  at(path: KeyPath, problem: string): string;
}

/** The command line's names for the same things, and other fuzzers'. */
const SYNONYMS = new Map(
  Object.entries({
    corpus: 'seeds',
    dict: 'dictionary',
    cflags: 'flags',
    minimise: 'minimize',
    'rss-limit-mb': 'memory-limit',
    'max-total-time': 'time',
  }),
);
const TRUTHS = new Map(
  Object.entries({ true: true, yes: true, on: true, false: false, no: false, off: false }),
);
const FORMS = new Map(optionsIn(...ALL_SCOPES).map(({ key, type }) => [key, type.form])).set(
  'version',
  'count',
);

export function nearest(word: string, choices: string[]): string {
  const plain = word.toLowerCase().replaceAll('_', '-');
  const synonym = SYNONYMS.get(plain);
  if (synonym && choices.includes(synonym)) return synonym;
  const best = closest(plain, choices);
  const longer = choices.find((choice) => choice.startsWith(plain) || plain.startsWith(choice));
  return distance(plain, best) > 2 && longer ? longer : best;
}

function decode(contents: Buffer, file: string): string {
  const bytes = withoutWrapping(contents);
  if (!isUtf8(bytes)) {
    const lines = bytes.toString('latin1').split('\n');
    const line = lines.findIndex((text) => !isUtf8(Buffer.from(text, 'latin1'))) + 1;
    throw new UserError(`${file}:${line}: this is not UTF-8. Save the file as UTF-8.`);
  }
  // Text that is pasted from a web page brings no-break spaces, and old editors end a file with
  // Ctrl-Z.
  return bytes
    .toString()
    .replace(/\r\n?/g, '\n')
    .replace(/[\u00a0\u202f]/g, ' ')
    .replace(/[\u200b\ufeff]/g, '')
    .replaceAll('\x1a', '');
}

/** The key's own node, or that of its nearest ancestor. */
function nodeAt(document: Document, path: KeyPath): Node | undefined {
  if (path.length === 0) return undefined;
  const [parent, last] = [document.getIn(path.slice(0, -1), true), path.at(-1)];
  const found = isMap(parent)
    ? parent.items.find(({ key }) => isScalar(key) && String(key.value) === last)?.key
    : isSeq(parent) && parent.items[Number(last)];
  return isNode(found) ? found : nodeAt(document, path.slice(0, -1));
}

function describeUnknown(path: KeyPath, key: string): string {
  const schema = { targets: targetSchema, suppress: suppressionSchema }[String(path[0])];
  const own = Object.keys((schema ?? settingsSchema).shape);
  const belongs =
    !schema && key in targetSchema.shape
      ? ' It belongs in a target, below targets:.'
      : schema === targetSchema && key in settingsSchema.shape
        ? ' It belongs at the top level.'
        : '';
  return `unknown key "${key}".${belongs} The nearest valid key is "${nearest(key, own)}".`;
}

function describeIssue(issue: z.core.$ZodIssue, at: Parsed['at']): string[] {
  const { path } = issue;
  if (issue.code === 'unrecognized_keys')
    return issue.keys.map((key) => at([...path, key], describeUnknown(path, key)));
  if (issue.code === 'invalid_key')
    return [at(path, "a target's name is its folder's too. Use letters, digits, - and _.")];
  const key = path.findLast((part) => typeof part === 'string');
  return [
    at(path, `${key ? `bad value for "${key}"` : 'these are not settings'}. ${issue.message}.`),
  ];
}

/** `file` is only for messages. */
export function parseSettings(contents: Buffer, file: string): Parsed {
  const lineCounter = new LineCounter();
  const document = parseDocument(decode(contents, file), {
    lineCounter,
    merge: true,
    prettyErrors: false,
    logLevel: 'error',
  });
  const located = (offset: number, problem: string): string =>
    `${file}:${Math.max(lineCounter.linePos(offset).line, 1)}: ${problem}`;
  const at: Parsed['at'] = (path, problem) =>
    located(nodeAt(document, path)?.range?.[0] ?? 0, problem);

  const [broken] = [...document.errors, ...document.warnings];
  if (broken) {
    const cure = /reserved character|alias/i.test(broken.message)
      ? ' Put the value in quotes.'
      : '';
    throw new UserError(
      located(broken.pos[0], `this is not valid YAML: ${broken.message}.${cure}`),
    );
  }
  visit(document, {
    Pair(_, { key, value }) {
      if (!isScalar(key) || !isScalar(value)) return undefined;
      const [name, text] = [String(key.value), String(value.value).trim()];
      if (FORMS.get(name) === 'switch') value.value = TRUTHS.get(text.toLowerCase()) ?? value.value;
      if (FORMS.get(name) === 'count' && /^\d+$/.test(text)) value.value = Number(text);
      return name === 'reason' && value.value === null ? visit.REMOVE : undefined;
    },
    // An argument such as 007 or 1.10 is text, though YAML would make a number of it.
    Scalar(role, node, parents) {
      if (typeof role === 'number' && isSeq(parents.at(-1)) && node.value !== null)
        node.value = node.source ?? node.value;
    },
  });

  let value: unknown;
  try {
    value = document.toJS() ?? {};
  } catch (error) {
    throw new UserError(
      `${file}: ${(error as Error).message}. Put a value that starts with * in quotes.`,
    );
  }
  const result = settingsSchema.safeParse(value);
  if (result.success) return { raw: result.data, at };
  // In a file of a later version, unknown keys are not mistakes, so only the version is reported.
  const { issues } = result.error;
  const version = issues.filter(({ path }) => path[0] === 'version');
  const shown = version.length > 0 ? version : issues;
  throw new UserError(shown.flatMap((issue) => describeIssue(issue, at)).join('\n'));
}
