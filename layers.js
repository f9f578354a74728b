// The layers of the TypeScript, lowest first. A file may import from its own folder, and from the
// folders that come before it. A subfolder is a layer of its own, so no two folders import each other.
import { dirname, relative, resolve } from 'node:path';
import { URL, fileURLToPath } from 'node:url';

export const LAYERS = [
  'musl',
  'libcxx',
  'instrument',
  'instrument/llvm',
  'instrument/analysis',
  'instrument/rewrite',
  'instrument/early',
  'instrument/coverage',
  'instrument/pass',
  'instrument/uninitialized',
  'driver/text',
  'driver/os',
  'driver/setup',
  'driver/assembly',
  'driver/toolchain',
  'driver/compile-server',
  'driver/target',
  'driver/fuzz/executor',
  'driver/fuzz/mutators',
  'driver/fuzz/queue',
  'driver/fuzz/feedback',
  'driver/fuzz/stages',
  'driver/fuzz',
  'driver/corpus',
  'driver/triage/bugs',
  'driver/triage/dedup',
  'driver/triage/decode',
  'driver/triage/replay',
  'driver/triage/minimize',
  'driver/triage',
  'driver/report',
  'driver/report/html',
  'driver/report/formats',
  'driver/coverage',
  'driver/settings',
  'driver/store',
  'driver/campaign/jobs',
  'driver/campaign/checker',
  'driver/campaign/health',
  'driver/campaign',
  'driver/cluster',
  'driver/operations',
  'driver/cli',
  'driver',
];

const root = fileURLToPath(new URL('.', import.meta.url));
const folderOf = (path) => relative(root, dirname(path));

/** The ESLint rule that enforces the order, for static, dynamic and type imports alike. */
export const layersRule = {
  create(context) {
    const own = folderOf(context.filename);
    function check({ source }) {
      if (!source?.value?.startsWith('.')) return;
      const imported = folderOf(resolve(dirname(context.filename), source.value));
      const unlisted = [own, imported].find((folder) => !LAYERS.includes(folder));
      if (unlisted !== undefined)
        context.report({ node: source, message: `Give ${unlisted} its place in layers.js.` });
      else if (LAYERS.indexOf(imported) > LAYERS.indexOf(own))
        context.report({ node: source, message: `${own} lies below ${imported}. See layers.js.` });
    }
    return {
      ImportDeclaration: check,
      ImportExpression: check,
      ExportAllDeclaration: check,
      ExportNamedDeclaration: check,
      TSImportType: check,
    };
  },
};
