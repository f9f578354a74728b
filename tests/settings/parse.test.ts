import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { readFileSync } from 'node:fs';
import { UserError } from '../../driver/os/errors.js';
import { projectPath } from '../../driver/os/project.js';
import { parseSettings } from '../../driver/settings/parse.js';
import { toJsonSchema } from '../../driver/settings/schema.js';
import { suppressor } from '../../driver/triage/bugs/suppress.js';

const TEXT =
  'time: 8h\ntargets:\n  parser:\n    sources: [café.c]\n    args: [007, 1.10]\n    ubsan: yes\n';
const parse = (contents: string | Buffer) => parseSettings(Buffer.from(contents), 'f.yaml').raw;
const utf16 = (text: string) => Buffer.from(text, 'utf16le');

test.each([
  ['plainly', TEXT],
  ['with a byte-order mark', `\ufeff${TEXT}`],
  ['with CRLF', TEXT.replaceAll('\n', '\r\n')],
  ['with CR', TEXT.replaceAll('\n', '\r')],
  ['as UTF-16', utf16(`\ufeff${TEXT}`)],
  ['as big-endian UTF-16', utf16(`\ufeff${TEXT}`).swap16()],
  ['as UTF-16 without a mark', utf16(TEXT)],
  ['with stray spaces', TEXT.replaceAll('\n', ' \t\n').replace('time:', 'time :  ')],
  ['with no-break spaces', TEXT.replaceAll(' ', '\u00a0')],
])('settings saved %s read the same', (_, contents) => {
  const parser = { sources: ['café.c'], args: ['007', '1.10'], ubsan: true };
  expect(parse(contents)).toEqual({ time: '8h', targets: { parser } });
});

test.each([
  [
    TEXT.replace('sources', 'sorces'),
    'f.yaml:4: unknown key "sorces". The nearest valid key is "sources".',
  ],
  [`${TEXT}max_len: 9`, 'f.yaml:7: unknown key "max_len". The nearest valid key is "max-len".'],
  [`${TEXT}    corpus: x`, /f.yaml:7: .*nearest valid key is "seeds"/],
  [`${TEXT}    jobs: 2`, /f.yaml:7: .*belongs at the top level/],
  [`${TEXT}suppress:\n  - funktion: f`, /f.yaml:8: .*"function"/],
  [TEXT.replace('8h', 'tonight'), /f.yaml:1: bad value for "time". Give a time/],
  [`${TEXT}jobs: 1.5`, /f.yaml:7: bad value for "jobs". Give a whole number from 0 to 1024/],
  [TEXT.replace('parser', '../up'), /f.yaml:3: a target's name/],
  [TEXT.replace('  parser', '\tparser'), /f.yaml:3: this is not valid YAML: Tabs/],
  [`${TEXT}time: 9h`, /f.yaml:7: .*unique/],
  [TEXT.replace('007', '@@'), /f.yaml:5: .*in quotes/],
  [`version: 2\nfuture: key`, /^f.yaml:1: .*Upgrade cup-fuzz.$/],
  [Buffer.from(TEXT, 'latin1'), /f.yaml:4: this is not UTF-8/],
  ['just words', /f.yaml:1: these are not settings/],
])('mistake %# names the file, the line and the cure', (contents, message) => {
  expect(() => parse(contents)).toThrow(message);
});

test('numbers may be in quotes, and a reason may be empty', () => {
  const settings = parse('version: "1"\njobs: "2"\nsuppress:\n  - id: x\n    reason:');
  expect(settings).toEqual({ version: 1, jobs: 2, suppress: [{ id: 'x' }] });
});

test('any damage gives settings, or a message that names the file', () => {
  const junk = fc.oneof(
    fc.string({ unit: 'binary-ascii' }),
    fc.constantFrom('*a', '&a ', '<<: ', '? ', '!!x ', '__proto__: '),
  );
  fc.assert(
    fc.property(fc.nat(TEXT.length), fc.nat(5), junk, (at, length, inserted) => {
      try {
        parse(TEXT.slice(0, at) + inserted + TEXT.slice(at + length));
      } catch (error) {
        expect(error).toBeInstanceOf(UserError);
        expect((error as Error).message).toMatch(/^f.yaml:/);
      }
    }),
    { seed: 1, numRuns: 1000 },
  );
});

test('the JSON Schema is the one that `npm run schema` writes', () => {
  const stored = JSON.parse(readFileSync(projectPath('config/settings.schema.json'), 'utf8'));
  expect(stored).toEqual(JSON.parse(JSON.stringify(toJsonSchema())));
});

test("the template's examples are valid once uncommented", () => {
  const template = readFileSync(projectPath('config/cup-fuzz.yaml'), 'utf8');
  const settings = parse(template.replace(/^# (?=[a-z-]+:(?! \$)| {2})/gm, ''));
  expect(settings).toMatchObject({ time: '8h', targets: { parser: {} }, suppress: [{}, {}] });
});

test.each([
  [{ id: 'group-1' }, true],
  [{ kind: 'memory-*', file: 'vendor/*' }, true],
  [{ kind: 'abort', file: 'vendor/*' }, false],
  [{ file: 'lib.cpp' }, true],
  [{ file: 'ib.cpp' }, false],
  [{ function: 'ns::parse' }, true],
  [{ function: 'ns::pars.' }, false],
])('the suppression %j matches: %s', (rule, matches) => {
  const location = {
    file: '/src/vendor/lib.cpp',
    line: 1,
    function: 'ns::parse(char const*) const',
  };
  const bug = { id: 'id-1', group: 'group-1', kind: 'memory-leak', location };
  expect(suppressor([rule])(bug) !== undefined).toBe(matches);
});
