// The values of llvm-c/Core.h, which its ABI fixes.

export const Opcode = {
  ret: 1,
  branch: 2,
  invoke: 5,
  unreachable: 7,
  add: 8,
  sub: 10,
  mul: 12,
  udiv: 14,
  sdiv: 15,
  urem: 17,
  shl: 20,
  lshr: 21,
  ashr: 22,
  and: 23,
  or: 24,
  xor: 25,
  alloca: 26,
  load: 27,
  store: 28,
  gep: 29,
  trunc: 30,
  zext: 31,
  sext: 32,
  ptrToInt: 39,
  intToPtr: 40,
  bitCast: 41,
  icmp: 42,
  phi: 44,
  call: 45,
  select: 46,
  vaArg: 49,
  fence: 55,
  compareExchange: 56,
  atomicModify: 57,
  resume: 58,
  landingPad: 59,
  callBranch: 67,
} as const;

export const ValueKind = {
  argument: 0,
  function: 5,
  alias: 6,
  variable: 8,
  expression: 10,
  array: 11,
  struct: 12,
  vector: 13,
  integer: 18,
  null: 20,
  assembly: 23,
  instruction: 24,
} as const;

export const TypeKind = {
  void: 0,
  integer: 8,
  struct: 10,
  array: 11,
  pointer: 12,
  vector: 13,
} as const;

export const Linkage = {
  external: 0,
  availableExternally: 1,
  linkOnceOdr: 3,
  weakOdr: 6,
  appending: 7,
  internal: 8,
  private: 9,
  externalWeak: 12,
} as const;

export const Predicate = {
  eq: 32,
  ne: 33,
  ugt: 34,
  uge: 35,
  ult: 36,
  ule: 37,
  sgt: 38,
  slt: 40,
} as const;

export const TailCall = { none: 0, may: 1, must: 2 } as const;

/** Attribute positions. Parameter `n` is at `n + 1`. */
export const FUNCTION = -1;
export const RESULT = 0;
