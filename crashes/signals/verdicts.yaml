null-field:
  kind: null-dereference
  source: 'sink = *(int *)'
  access: { type: read, size: 4 }
  pointer: '0x8'

unmapped:
  kind: wild-access
  source: 'sink = *(int *)'
  pointer: '0x12345678000'

non-canonical:
  kind: wild-access
  source: 'sink = *(int *)'
  pointer: '0x4141414141414141'
  sameBugAs: unmapped

null-call:
  kind: null-dereference
  source: 'callback();'

assertion:
  kind: abort
  source: 'assert(n == 0);'
  signal: SIGABRT

division:
  kind: arithmetic-error
  source: '100 / n'

trap:
  kind: illegal-instruction
  source: '__builtin_trap();'

recursion:
  kind: stack-overflow

recursion-from-pong:
  kind: stack-overflow
  sameBugAs: recursion

busy-loop:
  kind: timeout
  location: { function: spin }

blocked:
  kind: timeout
  source: 'pause();'

in-thread:
  kind: heap-buffer-overflow
  source: 'calloc(2, 8)'
  capability: { region: heap, size: 16, offset: 16 }

own-handler:
  ending: exited with status 0

exit:
  kind: unexpected-exit
  detail: the status was 3

null-lowest:
  kind: null-dereference
  pointer: '0xffffffffffff0000'
  sameBugAs: null-field

undefined-behavior:
  kind: integer-overflow
  runtimeKind: illegal-instruction
  source: '.byte 0x67'

jump-to-stack:
  kind: wild-access
  detail: the program jumped there

above-stack:
  kind: wild-access
  source: 'sink = *at;'
