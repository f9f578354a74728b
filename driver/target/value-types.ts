// The kinds of value that an option can have, and how each is written in a flag and in the
// settings.
import { z } from 'zod';
import { DURATION, TIME_ERROR, collect, integerBetween, parseDuration } from './values.js';

export interface ValueType<Value> {
  /** Checks the value itself, as the API takes it and as a campaign folder stores it. */
  schema: z.ZodType<Value>;
  /** Checks what the settings file has. */
  setting: z.ZodType;
  /** How the settings' reader takes the text. Quotes around a switch or a count do no harm. */
  form: 'switch' | 'count' | 'time' | 'path' | 'paths';
  /** A flag's value: its name in `--help`, and its parser. A switch has none. */
  argument?: { name: string; parse(text: string, earlier?: Value): Value };
}

const word = z.union([z.string(), z.number()], 'Give text');
export const wordsSetting = z.union([word, z.array(word)], 'Give one value, or a list of them');

export const SWITCH: ValueType<boolean> = {
  schema: z.boolean(),
  setting: z.boolean('Give true or false'),
  form: 'switch',
};

/** The value is in seconds. */
export const TIME: ValueType<number> = {
  schema: z.number().positive(),
  setting: z.union(
    [
      z.number().positive(TIME_ERROR),
      z.string().regex(DURATION, TIME_ERROR).regex(/[1-9]/, TIME_ERROR),
    ],
    TIME_ERROR,
  ),
  form: 'time',
  argument: { name: 'time', parse: parseDuration },
};

export function whole(
  name: string,
  least: number,
  most = Number.MAX_SAFE_INTEGER,
): ValueType<number> {
  const range = most === Number.MAX_SAFE_INTEGER ? `${least} up` : `${least} to ${most}`;
  const error = `Give a whole number from ${range}`;
  const schema = z.int(error).min(least, error).max(most, error);
  return {
    schema,
    setting: schema,
    form: 'count',
    argument: { name, parse: integerBetween(least, most) },
  };
}

export function path(name: string): ValueType<string> {
  return {
    schema: z.string(),
    setting: z.string('Give a path'),
    form: 'path',
    argument: { name, parse: (text) => text },
  };
}

/** The flag may be repeated, and its paths add to those of the settings. */
export function paths(name: string): ValueType<string[]> {
  return {
    schema: z.array(z.string()),
    setting: wordsSetting,
    form: 'paths',
    argument: { name, parse: collect },
  };
}
