// The options, the dictionary and the seeds that OSS-Fuzz's files beside a binary give it.
import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { UserError } from '../os/errors.js';
import { nearbyPath } from '../os/files.js';
import { optionsFileOf, readOptionsSection } from '../target/companions.js';
import { OPTIONS, type OptionName, type OptionValues } from '../target/options.js';
import { printable } from '../text/escape.js';

type Values = Partial<OptionValues<'target' | 'loop'>>;

const NO_TIMEOUT_SECONDS = 24 * 86_400;

/** By libFuzzer's flag: our option, and its value for the flag's number. */
const FLAGS: Record<string, [OptionName, (value: number) => unknown]> = {
  max_len: ['maxLen', (value) => value || undefined],
  timeout: ['timeout', (value) => (value > 0 ? value : NO_TIMEOUT_SECONDS)],
  rss_limit_mb: ['memoryLimit', (value) => value],
  detect_leaks: ['detectLeaks', Boolean],
  only_ascii: ['onlyAscii', Boolean],
};

/** The values that the `[libfuzzer]` section of NAME.options sets. */
export function readBinaryOptions(binary: string): Values {
  const entries = [...readOptionsSection(binary, 'libfuzzer')].flatMap(([key, text]) => {
    if (!Object.hasOwn(FLAGS, key)) return [];
    const [name, convert] = FLAGS[key];
    const value = convert(Number(text));
    const { error } = OPTIONS[name].type.schema.optional().safeParse(value);
    const problem = /^-?\d+$/.test(text) ? error?.issues[0].message : 'Give a whole number';
    if (problem)
      throw new UserError(`${optionsFileOf(binary)}: ${key} is ${printable(text)}. ${problem}.`);
    return value === undefined ? [] : [[name, value]];
  });
  return Object.fromEntries(entries);
}

export interface Companions {
  dictionary?: string;
  seedArchive?: string;
  /** Tells the user which files are used, and which keys are not. */
  notices: string[];
}

export function findCompanions(binary: string): Companions {
  const ifPresent = (path: string): string | undefined => (existsSync(path) ? path : undefined);
  const flags = readOptionsSection(binary, 'libfuzzer');
  const named = flags.get('dict');
  const dictionary = named ? resolve(dirname(binary), named) : ifPresent(`${binary}.dict`);
  const seedArchive = ifPresent(`${binary}_seed_corpus.zip`);
  const used = [ifPresent(optionsFileOf(binary)), dictionary, seedArchive].flatMap((path) =>
    path ? nearbyPath(path) : [],
  );
  const ignored = [...flags.keys()].filter((key) => key !== 'dict' && !Object.hasOwn(FLAGS, key));
  const notices = [
    ...(used.length > 0 ? [`Using ${used.join(', ')}.`] : []),
    ...(ignored.length > 0 ? [`Ignoring these keys of its options: ${ignored.join(', ')}.`] : []),
  ];
  return { dictionary, seedArchive, notices: notices.map((text) => printable(text)) };
}
