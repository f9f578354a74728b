// The larger subjects. Each has the harness that its project wrote, and seeds from its own tests.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { projectPath } from '../../driver/os/project.js';
import { cachedDirectory, contentKey } from '../../driver/setup/cache.js';
import { unpackSource } from '../../driver/setup/sources.js';
import { filesIn, type Subject } from './subject.js';

const PNG_FILES = ['', 'error', 'get', 'mem', 'read', 'rio', 'rtran', 'rutil', 'set', 'trans'];
const ZLIB_FILES = ['adler32', 'crc32', 'inffast', 'inflate', 'inftrees', 'zutil'];
const EXPAT_FILES = ['lib/xmlparse', 'lib/xmlrole', 'lib/xmltok', 'fuzz/xml_parse_fuzzer'];
const EXPAT_CONFIG = ['BYTEORDER 1234', 'XML_CONTEXT_BYTES 1024', 'XML_DEV_URANDOM', 'XML_DTD'];
const SEED_BYTES = 1500;
/** One of every so many of SQLite's test scripts gives a seed. */
const SQL_SCRIPTS_PER_SEED = 16;

/** The first statements of one of SQLite's test scripts, without the Tcl around them. */
function statementsOf(script: string): string {
  let sql = '';
  for (const [, block] of script.matchAll(/do_execsql_test \S+ \{([^{}$]*;)\s*\}/g)) {
    const statements = block.replace(/\s+/g, ' ');
    if (sql.length + statements.length > SEED_BYTES) break;
    sql += statements;
  }
  return sql.trim();
}

async function prepare(root: string, sqlite: string): Promise<void> {
  for (const name of ['libpng', 'zlib', 'expat']) await unpackSource(name, join(root, name));
  const read = (path: string): string => readFileSync(join(root, path), 'utf8');
  const write = (path: string, text: string | Buffer): void =>
    writeFileSync(join(root, path), text);
  // The harness only reads images.
  const pngConfig = read('libpng/scripts/pnglibconf.h.prebuilt');
  write('libpng/pnglibconf.h', pngConfig.replace(/^#define PNG_.*(WRITE|SAVE_INT_32).*$/gm, ''));
  const expatConfig = EXPAT_CONFIG.map((line) => `#define ${line}\n`).join('');
  write('expat/expat/lib/expat_config.h', expatConfig);

  for (const folder of ['xml', 'sql']) mkdirSync(join(root, folder));
  const documents = filesIn(join(root, 'expat/testdata/largefiles'))
    .filter((path) => !path.endsWith('.txt'))
    .concat(join(root, 'expat/expat/doc/xmlwf.xml'));
  for (const path of documents)
    write(`xml/${basename(path)}`, readFileSync(path).subarray(0, SEED_BYTES));
  filesIn(join(sqlite, 'test'))
    .filter((path) => path.endsWith('.test'))
    .map((path) => ({ name: basename(path), sql: statementsOf(readFileSync(path, 'utf8')) }))
    .filter(({ sql }) => sql !== '')
    .filter((_, index) => index % SQL_SCRIPTS_PER_SEED === 0)
    .forEach(({ name, sql }) => write(`sql/${name}`, sql));
}

/** `sqlite` is SQLite's source folder, with the amalgamation made. */
export async function loadLargeSubjects(sqlite: string): Promise<Subject[]> {
  const key = `large-${contentKey([projectPath('bench/fuzz/large-targets.ts')])}`;
  const root = await cachedDirectory('bench', key, (folder) => prepare(folder, sqlite));
  const at = (path: string): string => join(root, path);
  return [
    {
      name: 'expat',
      sources: EXPAT_FILES.map((name) => at(`expat/expat/${name}.c`)),
      flags: [`-I${at('expat/expat/lib')}`, '-DENCODING_FOR_FUZZING=UTF-8'],
      seeds: filesIn(at('xml')),
    },
    {
      name: 'libpng',
      sources: [
        at('libpng/contrib/oss-fuzz/libpng_read_fuzzer.cc'),
        ...PNG_FILES.map((name) => at(`libpng/png${name}.c`)),
        ...ZLIB_FILES.map((name) => at(`zlib/${name}.c`)),
      ],
      flags: [`-I${at('libpng')}`, `-I${at('zlib')}`, '-DNO_GZIP'],
      seeds: filesIn(at('libpng/contrib/pngsuite')).filter((path) =>
        /\/(basn|ftb)\w+\.png$/.test(path),
      ),
    },
    {
      name: 'SQLite',
      sources: [join(sqlite, 'test/ossfuzz.c'), join(sqlite, 'sqlite3.c')],
      flags: [`-I${sqlite}`, '-DSQLITE_OMIT_LOAD_EXTENSION', '-DSQLITE_THREADSAFE=0'],
      seeds: filesIn(at('sql')),
    },
  ];
}
