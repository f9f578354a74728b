// The numbers of runtime/layout.h that TypeScript needs. tests/layout.test.ts holds the two together.

export const ENRICHED = 1n << 63n;
export const ID_SHIFT = 32n;
export const SLOT_SHIFT = 38n;
export const GENERATION_MASK = 63n;
export const OFFSET_BIAS = 0x40000000n;
export const SIZE_LIMIT = 0xffffefffn;
export const TABLE_ADDRESS = 0x60000000n;
export const FLAG_WRAPPED = 1;

/** Byte offsets in `struct cup_entry`, and its size. */
export const ENTRY = { start: 0, end: 8, delta: 16, bytes: 32 } as const;

export const REGION = { heap: 1, stack: 2, global: 3, mmap: 4 } as const;
export const DEATH = { freed: 1, returned: 2, outOfScope: 3 } as const;
export const ALLOCATOR = { malloc: 0, new: 1, newArray: 2, countedArray: 3 } as const;
export const ALLOCATOR_BITS = 2;
export const POISON = { userPoison: 1, containerPoison: 2 } as const;
export const REASON = {
  read: 0,
  write: 1,
  free: 2,
  mismatch: 3,
  fieldRead: 4,
  fieldWrite: 5,
  leak: 6,
  outOfMemory: 7,
  container: 8,
  exit: 9,
  inputWrite: 10,
  typeMismatch: 11,
  overlap: 12,
  badRequest: 13,
} as const;
export const COPIER = {
  memcpy: 0,
  strcpy: 1,
  strncpy: 2,
  strcat: 3,
  strncat: 4,
  wmemcpy: 5,
  wcscpy: 6,
  wcsncpy: 7,
  wcscat: 8,
  wcsncat: 9,
} as const;
export const REQUEST = {
  tooBig: 0,
  callocOverflow: 1,
  reallocarrayOverflow: 2,
  badMemalign: 3,
  badAlignedAlloc: 4,
  badPosixMemalign: 5,
} as const;
