sigsegv:
  kind: heap-buffer-overflow
  source: 'load_indexed(numbers, n)'
  signal: SIGSEGV
  access: { type: read, size: 4 }
  capability: { region: heap, size: 16, offset: 16 }

sigbus:
  kind: heap-buffer-overflow
  source: 'store_through_rbp(text + n);'
  signal: SIGBUS
  access: { type: write, size: 2 }
  capability: { region: heap, size: 10, offset: 9 }

string-source:
  kind: stack-buffer-overflow
  source: 'copy_bytes(roomy, tight'
  access: { type: read, size: 1 }
  capability: { region: stack, size: 12 }

load-in-bounds:
  ending: exited with status 0

store-in-bounds:
  ending: exited with status 0
