// The benchmark's subjects, in the groups that its sections use.
import { dirname, join, parse } from 'node:path';
import { projectPath } from '../../driver/os/project.js';
import { cachedDirectory } from '../../driver/setup/cache.js';
import { unpackSource } from '../../driver/setup/sources.js';
import { loadPrograms } from '../programs.js';
import { loadLargeSubjects } from './large-targets.js';
import { filesIn, harness, type Subject } from './subject.js';

export interface Subjects {
  libraries: Subject[];
  programs: Subject[];
  /** Harnesses that crash on one input in a hundred, if given the argument `crash`. */
  brittle: Subject[];
  overRead: Subject;
  /** Overflows that no new edge leads to. */
  overflows: Subject[];
}

const PNG_SEEDS = ['basn0g01', 'basi2c08', 'basn3p04', 'basn6a08'];
/** Lua's command-line programs, and the libraries that only running code can reach. */
const LUA_UNUSED = /\/(lua|linit|loadlib|l(?!aux)\w+lib)\.c$/;

export async function loadSubjects(): Promise<Subjects> {
  const programs = await loadPrograms();
  const library = (name: string): { sources: string[]; flags: string[] } => {
    const { sources, flags } = programs.find((program) => program.name === name)!;
    return { sources: sources.filter((path) => !path.startsWith(projectPath('bench/'))), flags };
  };
  const subject = (name: string, file: string, { sources, flags } = library(name)): Subject => ({
    name,
    sources: [harness(file), ...sources],
    flags,
    seeds: name === 'stb_image' ? pngs : filesIn(projectPath('corpora', parse(file).name)),
  });

  const stb = library('stb_image').flags[0].slice('-I'.length);
  const pngs = PNG_SEEDS.map((name) => join(stb, `tests/pngsuite/primary/${name}.png`));
  const folder = await cachedDirectory('bench', 'cjson', (into) => unpackSource('cjson', into));
  const cjson = { sources: [join(folder, 'cJSON.c')], flags: [`-I${folder}`] };
  const lua = library('Lua');
  return {
    libraries: [
      subject('cJSON', 'cjson.c', cjson),
      subject('libyaml', 'libyaml.c'),
      subject('Lua', 'lua.c', {
        sources: lua.sources.filter((path) => !LUA_UNUSED.test(path)),
        flags: [...lua.flags, `-I${dirname(lua.sources[0])}`],
      }),
      subject('stb_image', 'stb_image.c'),
      subject('tinyxml2', 'tinyxml2.cpp'),
      ...(await loadLargeSubjects(dirname(library('SQLite').sources[0]))),
    ],
    programs: [
      { ...subject('cJSON', 'main/cjson.c', cjson), args: ['@@'] },
      { ...subject('libyaml', 'main/libyaml.c'), args: [] },
      { ...subject('settings', 'main/settings.c', { sources: [], flags: [] }), args: [] },
    ],
    brittle: [subject('cJSON', 'cjson.c', cjson), subject('libyaml', 'libyaml.c')].map((it) => ({
      ...it,
      sources: [harness('known-crash.c'), ...it.sources],
      flags: [...it.flags, '-DLLVMFuzzerTestOneInput=wrapped_harness'],
    })),
    overRead: {
      name: 'over-read',
      sources: [projectPath('examples/cjson.c'), ...cjson.sources],
      flags: cjson.flags,
      seeds: [],
    },
    overflows: filesIn(harness('overflows')).map((path) => ({
      name: parse(path).name,
      sources: [path],
      flags: [],
      seeds: [],
    })),
  };
}
