// How musl's source tree becomes headers and a list of files to build. It stands in for musl's
// Makefile, so that one process can take all the files through the pass.
import { cpSync, existsSync, mkdirSync, readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { extname, join } from 'node:path';

// The runtime has the allocator and the entry point; our sigsetjmp is in setjmp.c.
const LEFT_OUT = /^src\/(malloc\/(?!memalign|posix_memalign|reallocarray)|signal\/sigsetjmp)/;

/** Our files, relative to `replacements`. Each takes the place of musl's at the same path. */
export function replacementFiles(replacements: string): string[] {
  const files = readdirSync(join(replacements, 'src'), { recursive: true, encoding: 'utf8' });
  return files
    .filter((file) => file.endsWith('.c'))
    .map((file) => join('src', file))
    .sort();
}

const stemOf = (file: string): string =>
  file.replace('/x86_64/', '/').slice(0, -extname(file).length);

/** Relative to `tree`. An architecture's file replaces the generic one of the same name. */
export function sourceFiles(tree: string, replaced: string[]): string[] {
  const list = (directory: string): string[] =>
    existsSync(join(tree, directory))
      ? readdirSync(join(tree, directory))
          .sort()
          .map((name) => join(directory, name))
      : [];
  const files = list('src').flatMap((directory) => [
    ...list(directory),
    ...list(join(directory, 'x86_64')),
  ]);
  const byStem = new Map(
    files.filter((file) => /\.[cs]$/.test(file)).map((file) => [stemOf(file), file]),
  );
  for (const file of replaced) byStem.delete(stemOf(file));
  return [...byStem].filter(([stem]) => !LEFT_OUT.test(stem)).map(([, file]) => file);
}

// Each type is defined only where a header has asked for it, and only once.
function expandTypes(template: string): string {
  const guarded = (name: string, definition: string): string =>
    `#if defined(__NEED_${name}) && !defined(__DEFINED_${name})\n${definition};\n#define __DEFINED_${name}\n#endif\n`;
  return template
    .replace(/^TYPEDEF (.*) (\S+);$/gm, (_, type: string, name: string) =>
      guarded(name, `typedef ${type} ${name}`),
    )
    .replace(/^(STRUCT|UNION) +(\S+) (.*);$/gm, (_, tag: string, name: string, body: string) =>
      guarded(`${tag.toLowerCase()}_${name}`, `${tag.toLowerCase()} ${name} ${body}`),
    );
}

/** Writes the public headers into `include`, and the one generated header that only musl needs. */
export function installHeaders(tree: string, include: string): void {
  const read = (file: string): string => readFileSync(join(tree, file), 'utf8');
  const options = { recursive: true, filter: (path: string) => !path.endsWith('.in') };
  mkdirSync(include, { recursive: true });
  cpSync(join(tree, 'include'), include, options);
  for (const architecture of ['generic', 'x86_64'])
    cpSync(join(tree, 'arch', architecture, 'bits'), join(include, 'bits'), options);
  const types = read('arch/x86_64/bits/alltypes.h.in') + read('include/alltypes.h.in');
  writeFileSync(join(include, 'bits/alltypes.h'), expandTypes(types));
  const numbers = read('arch/x86_64/bits/syscall.h.in');
  writeFileSync(join(include, 'bits/syscall.h'), numbers + numbers.replaceAll('__NR_', 'SYS_'));
  writeFileSync(
    join(tree, 'src/internal/version.h'),
    `#define VERSION "${read('VERSION').trim()}"\n`,
  );
}

export function compilerFlags(tree: string, replacements: string, include: string): string[] {
  const upstream = ['arch/x86_64', 'arch/generic', 'src/include', 'src/internal', 'include'];
  const directories = [
    join(replacements, 'arch/x86_64'),
    ...upstream.map((path) => join(tree, path)),
    include,
  ];
  return [
    ...['-O2', '-w', '-std=c99', '-nostdinc', '-ffreestanding', '-D_XOPEN_SOURCE=700'],
    ...['-fno-strict-aliasing', '-frounding-math', '-ffp-contract=off'],
    ...directories.map((directory) => `-I${directory}`),
  ];
}
