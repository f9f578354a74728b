import type { BugKind, UnknownKind } from './kinds.js';

export type Region = 'heap' | 'stack' | 'global' | 'mmap';

/** A bug holds at most this much of each source line. */
export const MAX_SOURCE_CHARACTERS = 200;

export interface Location {
  file: string;
  line: number;
  function: string;
}

export interface Frame extends Location {
  column: number;
  /** The instruction's address, in hexadecimal. Inlined frames share one. */
  address: string;
  /** False in libc, the runtime, system headers and code without line tables. */
  user: boolean;
  /** The text of the line, for the user's code. */
  source: string | null;
}

export interface Access {
  type: 'read' | 'write' | 'free';
  /** In bytes. Null for `free`. */
  size: number | null;
}

export interface Capability {
  id: number;
  /** Signed, from the object's start. Null, like `size`, once the table has forgotten the object. */
  offset: number | null;
  size: number | null;
  region: Region;
}

/** Where the object was declared or allocated, and where it was freed. */
export interface Origin {
  /** The name of a stack or global variable. */
  variable?: string;
  /** The function or the file that declares it, unless it has external linkage. */
  scope?: string;
  /** For an uninitialised variable, this is its declaration. */
  allocated: Frame[];
  freed: Frame[];
}

/** The allocation that --fail-allocations made fail before the bug. */
export interface FailedAllocation {
  /** Its place among the input's allocations, from 1 on. */
  number: number;
  size: number;
  stack: Frame[];
  /** The executor's hash of the stack, and how many earlier allocations had it. They hold for one build. */
  stackHash: number;
  turn: number;
}

/** A crash of the fast build that comes of an uninitialised value. */
export interface Consequence {
  kind: string;
  location: Location | null;
}

export interface SourceLine {
  line: number;
  text: string;
}

/** A frame, with what bucketing and unwinding need to know about it. */
export interface Site {
  frame: Frame;
  /** Names the line within its function, in a way that edits to other lines do not change. */
  anchor: string;
  context: SourceLine[];
  /** One of the user's wrappers around an allocator. */
  wrapper: boolean;
  /** The frame is one of the runtime's, between a failed check and the trap. */
  check: boolean;
  functionStart: bigint | null;
}

/** One decoded crash. It is plain data, so it can be stored as JSON. */
export interface Bug {
  /** The bucket: equal for crashes with one cause, over rebuilds too. Safe as a file name. */
  id: string;
  /** Equal for the bugs of one line, or for the uses of one origin's uninitialised memory. */
  group: string;
  kind: BugKind | UnknownKind;
  cwe: number;
  /** The kind, in words. */
  meaning: string;
  signal: string | null;
  access: Access | null;
  capability: Capability | null;
  /** The array field that the access left, by its offset in the object. */
  field: { offset: number; size: number } | null;
  /** The innermost frame of the user's code; for a hang, of the function that did not return. */
  location: Location | null;
  /** The lines around that one. */
  context: SourceLine[];
  /** The faulting pointer, in hexadecimal. */
  pointer: string | null;
  /** Any further explanation, such as a container's own message. */
  detail: string | null;
  origin: Origin | null;
  /** Innermost first. For a leak, the stack that allocated the object. */
  stack: Frame[];
  failedAllocation?: FailedAllocation;
  consequences?: Consequence[];
  /** The functions that recursed, if the stack ran out. */
  cycle: string[];
  /** False if ptrace was forbidden, and the target's own handler wrote the log. */
  traced: boolean;
}
