// The process of a compile server. Its arguments name the slot whose lock it has inherited.
import { projectPath } from '../os/project.js';
import { stampFiles } from '../os/stamps.js';

const CODE = [
  ...['compile-server', 'toolchain', 'setup', 'os', 'text'].map((name) => `dist/driver/${name}`),
  ...['dist/instrument', 'dist/musl', 'dist/libcxx', 'bin'],
];

// The files are stamped before they are loaded, so that no change can fall between the two.
const isCodeUnchanged = stampFiles(CODE.map((path) => projectPath(path)));
const { serve } = await import('../compile-server/server.js');
await serve({ pool: process.argv[2], number: Number(process.argv[3]) }, isCodeUnchanged);
