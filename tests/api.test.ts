import { expect, test } from '@jest/globals';
import { execa } from 'execa';
import { pathToFileURL } from 'node:url';
import { projectPath } from '../driver/os/project.js';
import { harness, useWorkspace } from './cli/command.js';

const { path, write } = useWorkspace();

/** In a process of its own, which must end by itself, and print nothing else. */
async function evaluate(body: string) {
  const module = pathToFileURL(projectPath('dist/driver/index.js'));
  const input = `import * as cup from '${module}';\nconsole.log(JSON.stringify(await (async () => { ${body} })()));`;
  const { all } = await execa(process.execPath, ['--input-type=module'], {
    input,
    cwd: path(),
    all: true,
  });
  return JSON.parse(all);
}

test('build, fuzz until a signal, and triage', async () => {
  write('api.c', harness('if (size == LENGTH) return data[size];'));
  const result = await evaluate(`
    const binary = await cup.build({ sources: ['api.c'], flags: ['-DLENGTH=3'], output: 'api' });
    const [controller, announced] = [new AbortController(), []];
    const fuzzed = await cup.fuzz({
      binary, out: 'out', seed: 1, signal: controller.signal,
      onBug: (bug) => announced.push(bug.id),
      onProgress: ({ execs }) => execs > 0 && announced.length > 0 && controller.abort(),
    });
    const triaged = await cup.triage('out');
    const quiet = await cup.triage('out', { suppress: [{ kind: 'heap-*' }] });
    return { announced, fuzzed, triaged, quiet, markdown: triaged.render('markdown') };`);
  const [{ id }] = result.fuzzed.bugs;
  expect(result).toMatchObject({
    announced: [id],
    fuzzed: { seed: 1, bugs: [{ kind: 'heap-buffer-overflow', location: { line: 2 } }] },
    triaged: { execs: result.fuzzed.execs, bugs: [{ id }] },
    quiet: { bugs: [], suppressed: [{ id }] },
    markdown: expect.stringContaining(id),
  });
});

test('mistakes are UserErrors that name the cause', async () => {
  const messages = await evaluate(`
    const calls = [cup.fuzz({}), cup.fuzz({ sources: ['api.c'], tiem: 1 }), cup.fuzz({ sources: ['none.c'] }), cup.triage('none')];
    return Promise.all(calls.map((call) => call.catch((error) => error instanceof cup.UserError && error.message)));`);
  const causes = [/needs a target/, /"tiem"/, /Cannot read none.c/, /not a campaign folder/];
  expect(messages).toEqual(causes.map((cause) => expect.stringMatching(cause)));
});
