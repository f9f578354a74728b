// libc's symbols, as assembly: the stub that links are made against, and the table in which the
// dynamic linker then finds them.

export interface ExportedSymbol {
  name: string;
  size: number;
  isData: boolean;
  /** Only the second build has these. The dynamic linker finds them among the program's exports. */
  isThreadLocal: boolean;
  /** The symbol that has its address. */
  definition: string;
}

/** The values of `st_info` for a global variable and a global function. */
const INFO = { data: 0x11, code: 0x12 };
const ANY_SECTION = 1;
const NO_EXECUTABLE_STACK = '.section .note.GNU-stack,"",@progbits\n';

/** The hash function of the System V ABI. */
function hashOf(name: string): number {
  let hash = 0;
  for (const byte of Buffer.from(name)) {
    hash = (hash << 4) + byte;
    hash = (hash ^ ((hash >>> 24) & 0xf0)) & 0xfffffff;
  }
  return hash;
}

/** The three arrays that musl/loader/loader.c declares. Symbols are numbered from 1. */
export function symbolTableSource(all: ExportedSymbol[]): string {
  const symbols = all.filter(({ isThreadLocal }) => !isThreadLocal);
  const buckets = new Array<number>(symbols.length).fill(0);
  const chains = symbols.map(({ name }, index) => {
    const bucket = hashOf(name) % buckets.length;
    const next = buckets[bucket];
    buckets[bucket] = index + 1;
    return next;
  });
  const label = (name: string): string => `.balign 8\n.globl ${name}\n.hidden ${name}\n${name}:`;
  return [
    '.section .rodata',
    label('__cup_libc_hash_table'),
    `.long ${[buckets.length, symbols.length + 1, ...buckets, 0, ...chains].join(',')}`,
    label('__cup_libc_strings'),
    ...symbols.map(({ name }, index) => `.Lname${index}: .asciz "${name}"`),
    label('__cup_libc_symbols'),
    '.zero 24',
    ...symbols.map(
      ({ isData, definition, size }, index) =>
        `.long .Lname${index} - __cup_libc_strings; .byte ${isData ? INFO.data : INFO.code}, 0; ` +
        `.short ${ANY_SECTION}; .quad ${definition}, ${size}`,
    ),
    NO_EXECUTABLE_STACK,
  ].join('\n');
}

export function stubSource(symbols: ExportedSymbol[]): string {
  const definitions = symbols.map(({ name, isData, isThreadLocal, size }) =>
    [
      isThreadLocal ? '.section .tbss,"awT",@nobits' : isData ? '.bss' : '.text',
      `.globl ${name}; .type ${name}, ${isData ? '@object' : '@function'}`,
      `${name}: .zero ${isData ? size : 1}; .size ${name}, . - ${name}`,
    ].join('\n'),
  );
  return [...definitions, NO_EXECUTABLE_STACK].join('\n');
}
