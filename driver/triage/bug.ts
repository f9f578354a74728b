export type Region = 'heap' | 'stack' | 'global' | 'mmap';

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

/** Where the object came from, and where it went. */
export interface Origin {
  /** The name of a stack or global variable. */
  variable?: string;
  allocated: Frame[];
  freed: Frame[];
}

/** One decoded crash. It is plain data, so it can be stored as JSON. */
export interface Bug {
  /** The bucket: equal for crashes with one cause, over rebuilds too. Safe as a file name. */
  id: string;
  kind: string;
  /** The kind, in words. */
  meaning: string;
  signal: string | null;
  access: Access | null;
  capability: Capability | null;
  /** The innermost frame of the user's code; for a hang, of the function that did not return. */
  location: Location | null;
  /** The faulting pointer, in hexadecimal. */
  pointer: string | null;
  /** What the other fields cannot say, such as a container's own message. */
  detail: string | null;
  origin: Origin | null;
  /** Innermost first. For a leak, the stack that allocated the object. */
  stack: Frame[];
  /** False if ptrace was forbidden, and the target's own handler wrote the log. */
  traced: boolean;
}

/** What the caller knows about a bug and its log does not. */
export interface Sighting {
  /** The path of an input that triggers it. */
  input: string;
  hits: number;
  firstSeenSeconds: number;
}

/** One element of `bugs` in the output of `--json`. */
export type BugJson = Sighting & Pick<Bug, 'id' | 'kind' | 'access' | 'capability' | 'location'>;

export function bugToJson(bug: Bug, { input, hits, firstSeenSeconds }: Sighting): BugJson {
  const { id, kind, access, capability, location } = bug;
  return { id, kind, hits, input, firstSeenSeconds, access, capability, location };
}
