// A campaign's corpus in Redis: inputs by hash, and the hashes in the order in which they came.
// Each side asks only for hashes that are new to it, and sends only inputs that are new to Redis.
import type { Redis } from 'ioredis';
import { sha1 } from '../os/hash.js';
import { script } from './blobs.js';
import { KEYS, LIFE_SECONDS } from './protocol.js';

const HASHES_AT_ONCE = 1000;
const BYTES_AT_ONCE = 1 << 20;

export async function offerInputs(
  redis: Redis,
  campaign: string,
  inputs: Uint8Array[],
): Promise<void> {
  const keys = [KEYS.inputs(campaign), KEYS.order(campaign)];
  for (let from = 0; from < inputs.length; from += HASHES_AT_ONCE) {
    const some = inputs
      .slice(from, from + HASHES_AT_ONCE)
      .map((input) => [sha1(input), input] as const);
    const isThere = await script(
      redis,
      'hasInputs',
      keys.slice(0, 1),
      some.map(([hash]) => hash),
    );
    const missing = some.filter((_, index) => !isThere[index]);
    while (missing.length > 0) {
      let bytes = 0;
      const end = missing.findIndex(([, { length }]) => (bytes += length) > BYTES_AT_ONCE) + 1;
      const pairs = missing
        .splice(0, end || missing.length)
        .flatMap(([hash, input]) => [hash, Buffer.from(input)]);
      await script(redis, 'addInputs', keys, [LIFE_SECONDS.corpus, ...pairs]);
    }
  }
}

export interface CorpusSync {
  inputs(): Uint8Array[];
  /** Notes an input that reaches Redis by another way. Returns whether it is new here. */
  remember(input: Uint8Array): boolean;
  /** Notes an input and, if it is new here, offers it at the next `sync`. */
  add(input: Uint8Array): void;
  /** Offers what is new here, and passes on what is new there. */
  sync(redis: Redis, onInput: (input: Uint8Array) => void): Promise<void>;
}

export function createCorpusSync(campaign: string, maxLength: number): CorpusSync {
  const known = new Map<string, Uint8Array>();
  let unoffered: Uint8Array[] = [];
  let [epoch, cursor] = ['', 0];

  async function fetchInputs(
    redis: Redis,
    hashes: string[],
    onInput: (input: Uint8Array) => void,
  ): Promise<void> {
    const wanted = hashes.filter((hash) => /^[\da-f]{40}$/.test(hash) && !known.has(hash));
    while (wanted.length > 0) {
      const values = await script(
        redis,
        'fieldsLimited',
        [KEYS.inputs(campaign)],
        [maxLength, ...wanted],
      );
      wanted.splice(0, values.length || wanted.length).forEach((hash, index) => {
        const value = values[index];
        if (!value || known.has(hash) || sha1(value) !== hash) return;
        known.set(hash, Uint8Array.from(value));
        onInput(known.get(hash)!);
      });
    }
  }

  async function pull(redis: Redis, onInput: (input: Uint8Array) => void): Promise<void> {
    for (;;) {
      const keys = [KEYS.epoch(campaign), KEYS.order(campaign)];
      const reply = await script(redis, 'news', keys, [cursor, cursor + HASHES_AT_ONCE - 1]);
      const [current, ...hashes] = reply.map(String);
      // A new epoch means that Redis has lost its data, so every known input is offered again.
      if (current !== epoch) {
        if (current === '') return;
        [epoch, cursor, unoffered] = [current, 0, [...known.values()]];
        continue;
      }
      await fetchInputs(redis, hashes, onInput);
      cursor += hashes.length;
      if (hashes.length < HASHES_AT_ONCE) return;
    }
  }

  function remember(input: Uint8Array): boolean {
    const hash = sha1(input);
    if (known.has(hash)) return false;
    known.set(hash, input);
    return true;
  }

  return {
    inputs: () => [...known.values()],
    remember,
    add: (input) => void (remember(input) && unoffered.push(input)),
    async sync(redis, onInput) {
      await pull(redis, onInput);
      const count = unoffered.length;
      await offerInputs(redis, campaign, unoffered.slice(0, count));
      unoffered.splice(0, count);
    },
  };
}
