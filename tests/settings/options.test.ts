import { expect, test } from '@jest/globals';
import { Command } from 'commander';
import { OPTIONS, ALL_SCOPES, optionsIn } from '../../driver/target/options.js';
import { SWITCH } from '../../driver/target/value-types.js';

// These two rows are added before anything has read the table, as they would be in its source.
Object.assign(OPTIONS, {
  runGently: { scope: 'target', type: SWITCH, default: false, about: 'run gently' },
  mutateWildly: { scope: 'loop', type: SWITCH, default: true, about: 'mutate wildly' },
});
const { addFlags, typedOptions } = await import('../../driver/cli/options.js');
const cluster = await import('../../driver/cluster/protocol.js');
const { checkOptions } = await import('../../driver/settings/api-schema.js');
const { parseSettings } = await import('../../driver/settings/parse.js');
const { NO_SETTINGS, makePlan } = await import('../../driver/settings/plans.js');
const { toJsonSchema } = await import('../../driver/settings/schema.js');
const { describeTarget, replayCommand, requestSchema } =
  await import('../../driver/target/request.js');

test('a row gives a switch its flag, and carries it to the target and the replay command', async () => {
  const command = addFlags(new Command(), optionsIn(...ALL_SCOPES));
  command.parse(['--run-gently', '--no-mutate-wildly'], { from: 'user' });
  const plan = await makePlan(NO_SETTINGS, { ...typedOptions(command), operands: ['x.c'] });
  expect(plan).toMatchObject({ runGently: true, mutateWildly: false, detectLeaks: true });
  expect(describeTarget(plan, '/dev/null')).toMatchObject({ runGently: true });
  expect(replayCommand(plan).slice(1)).toEqual(['run', 'x.c', '--run-gently']);
  expect(command.helpInformation()).toMatch(/--no-mutate-wildly +do not mutate wildly/);
});

test("a row gives a switch its settings key, its JSON Schema and the API's field", () => {
  expect(parseSettings(Buffer.from('run-gently: yes'), 'f').raw).toEqual({ 'run-gently': true });
  expect(toJsonSchema()).toMatchObject({ properties: { 'mutate-wildly': { type: 'boolean' } } });
  checkOptions('fuzz', { runGently: true, mutateWildly: false });
  expect(() => checkOptions('triage', { runGently: 'yes' })).toThrow(/expected boolean/);
});

test('records and messages that are older than a switch get its default', () => {
  const stored = { operands: [], compilerFlags: [], targetArgs: [] };
  expect(requestSchema.parse(stored)).toMatchObject({ runGently: false, timeout: 2 });
  const message = {
    version: 1,
    name: 'x',
    binary: '0'.repeat(64),
    tracer: '0'.repeat(64),
    target: { args: [], inputMode: 'stdin', timeoutMs: 1, memoryLimitMb: 0, detectLeaks: false },
    maxLength: 1,
    boundsGuidance: false,
    dictionary: [],
  };
  expect(cluster.settingsSchema.parse(message)).toMatchObject({
    mutateWildly: true,
    boundsGuidance: false,
    target: { runGently: false },
  });
});
