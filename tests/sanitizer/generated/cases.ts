// Small programs whose verdict is known by construction. A case is an object, a way of passing its
// address, a kind of access, and at most one fault. `#` in a name stands for the case's number, `T`
// for its element type and `N` for its length.
import fc from 'fast-check';

/** Ends the line at which a faulty case must be stopped. */
export const ARROW = '// <-';

const heap = (pointer, release, more = {}) => ({
  region: 'heap',
  declare: `T *o = ${pointer};`,
  release,
  ...more,
});
const local = (declare, more = {}) => ({ region: 'stack', declare, hasScope: true, ...more });
const global = (outside, more = {}) => ({ region: 'global', outside, pointer: 'o#', ...more });

// `isBlank` objects are not initialised, so they are only written. `length` and `type` fix N and T.
const OBJECTS = {
  array: local('T o[N] = {1};'),
  blankArray: local('T o[N];', { isBlank: true }),
  scalar: local('T o = 1;', { pointer: '&o', length: 1 }),
  structure: local('struct { T a, b; } o = {1, 2};', { pointer: '(T *)&o', length: 2 }),
  matrix: local('T o[2][2] = {{1, 2}, {3, 4}};', { pointer: '(T *)o', length: 4 }),
  vla: local('T o[N + zero];\nmemset(o, 1, sizeof o);'),
  blankVla: local('long n = N;\nT o[n];', { isBlank: true }),
  alloca: local('T *o = (T *)__builtin_alloca(N * sizeof(T));', { isBlank: true, hasScope: false }),
  compoundLiteral: local('T *o = (T[N]){1};', { hasScope: false, language: 'c' }),
  staticArray: global('static T o#[N];'),
  staticScalar: global('static T o# = 1;', { pointer: '&o#', length: 1 }),
  exported: global('T o#[N] = {1};'),
  threadLocal: global('static __thread T o#[N];'),
  table: global('static const T o#[N] = {3};', { pointer: '(T *)o#', isConstant: true }),
  literal: global('', { pointer: '(T *)"abc"', length: 4, type: 'char', isConstant: true }),
  listedLiteral: global('static const char *const o#[] = {"a", "bcd"};', {
    pointer: '(T *)o#[1]',
    length: 4,
    type: 'char',
    isConstant: true,
  }),
  pointedTo: global('static T a#[N];\nstatic T *o# = a#;'),
  malloc: heap('(T *)malloc(N * sizeof(T))', 'free(o);', { isBlank: true }),
  calloc: heap('(T *)calloc(N, sizeof(T))', 'free(o);'),
  leaked: heap('(T *)allocate(N * sizeof(T))', undefined, { isBlank: true }),
  newArray: heap('new T[N]()', 'delete[] o;', { language: 'c++' }),
  leakedArray: heap('new T[N]', undefined, { isBlank: true, language: 'c++' }),
  newScalar: heap('new T(1)', 'delete o;', { length: 1, language: 'c++' }),
  member: local('Box<T, N> o;', { pointer: 'o.data()', language: 'c++' }),
};

// Each gives the code for a pointer `P` and an access, which is a function of a pointer.
const inPlace = (before, pointer, more = {}) => ({
  code: (access) => ({ inside: `${before}\n${access(pointer)}` }),
  ...more,
});
const helper = (attributes, call = 'use#(P);') => ({
  code: (access) => ({
    outside: `${attributes} static void use#(T *p) {\n${access('p')}\n}`,
    inside: call,
  }),
});

const PASSINGS = {
  direct: inPlace('', '(P)'),
  variable: inPlace('T *p = P;', 'p'),
  twoVariables: inPlace('T *p = P;\nT **q = &p;', '(*q)'),
  field: inPlace('struct { long n; T *p; } s = {1, P};', 's.p'),
  returned: inPlace('T *p = (T *)identity(P);', 'p'),
  global: inPlace('static T *saved;\nsaved = P;', 'saved'),
  selected: inPlace('T other[N] = {2};\nT *p = zero ? other : P;', 'p'),
  integer: inPlace('unsigned long bits = (unsigned long)(P);', '((T *)bits)'),
  steppedBack: inPlace('T *end = (P) + N;', '(end - N)'),
  helper: helper(''),
  outOfLine: helper('__attribute__((noinline))'),
  callback: helper('', 'void (*callback)(T *) = use#;\ncallback(P);'),
  reference: inPlace('T *p = P;\nT *const &r = pass(p);', 'r', { language: 'c++' }),
  view: inPlace('View<T> view(P);', 'view.begin()', { language: 'c++' }),
  lambda: {
    code: (access) => ({ inside: `T *p = P;\napply([&] {\n${access('p')}\n});` }),
    language: 'c++',
  },
};

// `p[I]` is the element at the case's index, and LOW to HIGH is a range that has it and element 0.
const EACH = 'for (long k = LOW; k <= HIGH; k++)';
const BYTES = '(HIGH - LOW + 1) * sizeof(T)';
const reads = (code) => ({ code, reads: true });
const writes = (code) => ({ code, writes: true });
const updates = (code) => ({ code, reads: true, writes: true });

const ACCESSES = {
  read: reads(`sum += p[I]; ${ARROW}`),
  deadRead: reads(`T v = p[I]; ${ARROW}`),
  cancelledRead: reads(`T v = p[I]; ${ARROW}\nsum += v - v;`),
  readBeforeTest: reads(`T v = p[I]; ${ARROW}\nif (zero)\nprint(v);`),
  comparison: reads(`if (p[I] == 77) ${ARROW}\nprint(0);`),
  idleComparison: reads(`int seen = 0;\nif (p[I] == 77) ${ARROW}\nseen = 1;`),
  sum: reads(`${EACH}\nsum += p[k]; ${ARROW}`),
  search: reads(`long at = -1;\n${EACH}\nif (p[k] == 77 + zero) ${ARROW}\nat = k;\nsum += at;`),
  lastRead: reads(`T last = 0;\n${EACH}\nlast = p[k]; ${ARROW}\nsum += last;`),
  copyOut: reads(`T to[64];\nmemcpy(to, p + LOW, ${BYTES}); ${ARROW}\nsum += to[-(LOW)];`),
  deadCopy: reads(`T to;\nmemcpy(&to, p + I, sizeof to); ${ARROW}`),
  write: writes(`p[I] = 5; ${ARROW}`),
  writeAndRead: writes(`p[I] = 5; ${ARROW}\nsum += p[I];`),
  overwritten: writes(`p[I] = 5; ${ARROW}\np[I] = 6;`),
  eitherWrite: writes(`if (zero)\np[I] = 5;\nelse\np[I] = 6; ${ARROW}`),
  fill: writes(`${EACH}\np[k] = k; ${ARROW}`),
  clear: writes(`${EACH}\np[k] = 0; ${ARROW}`),
  memset: writes(`memset(p + LOW, 0, ${BYTES}); ${ARROW}\np[I] = 1;`),
  copyIn: writes(`memcpy(p + LOW, source, ${BYTES}); ${ARROW}`),
  increment: updates(`p[I]++; ${ARROW}`),
  unchanged: updates(`p[I] += 0; ${ARROW}`),
  accumulate: updates(`for (long k = 0; k < 9 + zero; k++)\np[I] += k; ${ARROW}`),
  atomic: updates(`__atomic_fetch_add(p + I, 1, __ATOMIC_RELAXED); ${ARROW}`),
};

// Each lays out the case's function around the code that uses the pointer.
const whileAlive = ({ declare = '', pointer = 'o', release = '' }, use) => ({
  inside: `${declare}\n${use(pointer)}\n${release}`,
});
const overflow = ({ region }) => `${region}-buffer-overflow`;
const valid = (length, choice) => [0, length - 1, length >> 1][choice];

const FAULTS = {
  none: { layOut: whileAlive, index: valid },
  overflow: { layOut: whileAlive, index: (length, far) => length + [0, 0, 9][far], kind: overflow },
  underflow: { layOut: whileAlive, index: (_, far) => [-1, -1, -7][far], kind: overflow },
  freed: {
    suits: ({ release }) => release,
    layOut: ({ declare, release }, use) => ({ inside: `${declare}\n${release}\n${use('o')}` }),
    index: valid,
    kind: () => 'heap-use-after-free',
  },
  outOfScope: {
    suits: ({ hasScope }) => hasScope,
    layOut: ({ declare, pointer = 'o' }, use) => ({
      inside: `T *stale;\n{\n${declare}\nstale = ${pointer};\n}\n${use('stale')}`,
    }),
    index: valid,
    kind: () => 'stack-use-after-scope',
  },
  returned: {
    suits: ({ region }) => region === 'stack',
    layOut: ({ declare, pointer = 'o' }, use, choice) => ({
      outside: [
        `static T *make#(void) {\n${declare}\nT *address = ${pointer};\nreturn address;\n}`,
        `static T *make#(void) {\n${declare}\nreturn (T *)identity(${pointer});\n}`,
        `static T *make#(void) {\nT *address;\n{\n${declare}\naddress = ${pointer};\n}\nreturn address;\n}`,
      ][choice],
      inside: `T *stale = make#();\n${use('stale')}`,
    }),
    index: valid,
    kind: () => 'stack-use-after-return',
  },
  null: {
    layOut: ({ declare = '', pointer = 'o' }, use, choice) => ({
      inside: `${declare}\nT *found = ${choice ? `zero ? ${pointer} : 0` : '0'};\n${use('found')}`,
    }),
    index: valid,
    kind: () => 'null-dereference',
  },
};

function isCoherent({ object, passing, access, fault }, language) {
  const [what, how] = [OBJECTS[object], ACCESSES[access]];
  return (
    [what, PASSINGS[passing]].every((part) => (part.language ?? language) === language) &&
    !(what.isBlank && how.reads) &&
    !(what.isConstant && how.writes) &&
    (FAULTS[fault].suits?.(what) ?? !FAULTS[fault].suits)
  );
}

function write(choices, number) {
  const [object, fault] = [OBJECTS[choices.object], FAULTS[choices.fault]];
  const length = object.length ?? choices.length;
  const index = fault.index(length, choices.place);
  const value = (known) => (choices.isFoldable ? `(${known})` : `(${known} + zero)`);
  const access = (pointer) => `{\n${ACCESSES[choices.access].code.replace(/\bp\b/g, pointer)}\n}`;
  const { outside: helpers = '', inside: use } = PASSINGS[choices.passing].code(access);
  const usePointer = (pointer) => `{\n${use.replace(/\bP\b/g, pointer)}\n}`;
  const { outside = '', inside } = fault.layOut(object, usePointer, choices.layout);
  const words = {
    T: object.type ?? choices.type,
    N: length,
    I: value(index),
    LOW: value(Math.min(index, 0)),
    HIGH: value(Math.max(index, 0)),
  };
  const code = [object.outside ?? '', helpers, outside, `static void case#(void) {\n${inside}\n}`]
    .join('\n')
    .replace(/\b(T|N|I|LOW|HIGH)\b/g, (word) => words[word])
    .replaceAll('#', number)
    .replace(/\n+/g, '\n')
    .trim();
  const name = [choices.object, choices.passing, choices.access, choices.fault].join(' ');
  return { name, code, kind: fault.kind?.(object) };
}

export function generateCases(language, seed, count) {
  const keyOf = (table, ...more) => fc.constantFrom(...Object.keys(table), ...more);
  const choices = fc
    .record({
      object: keyOf(OBJECTS),
      passing: keyOf(PASSINGS),
      access: keyOf(ACCESSES),
      // Few objects can dangle in any one way, so those faults are drawn more often.
      fault: keyOf(FAULTS, 'none', 'none', 'freed', 'freed', 'outOfScope', 'returned'),
      type: fc.constantFrom('char', 'short', 'int', 'long'),
      length: fc.constantFrom(1, 2, 4, 7, 40),
      place: fc.nat(2),
      layout: fc.nat(2),
      isFoldable: fc.boolean(),
    })
    .filter((choice) => isCoherent(choice, language));
  return fc.sample(choices, { seed, numRuns: count, unbiased: true }).map(write);
}
