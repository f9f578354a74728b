# Each bug's inputs are its name, and any of these numbers.

title:
  numbers: [17, 900]
  kind: heap-buffer-overflow
  source: 'memcpy('
  capability: { size: 16 }

author:
  numbers: [17, 900]
  kind: heap-buffer-overflow
  source: 'memcpy('
  capability: { size: 16 }

header:
  numbers: [8, 900]
  kind: stack-buffer-overflow
  source: 'to[at]'
  origin: { variable: buffer, scope: header }

footer:
  numbers: [8, 900]
  kind: stack-buffer-overflow
  source: 'to[at]'
  origin: { variable: buffer, scope: footer }

sizes:
  numbers: [1, 900]
  kind: heap-buffer-overflow
  source: 'copy[n]'

objects:
  numbers: [1, 200]
  source: 'bytes[i]'
  objects: 4

far:
  numbers: [5, 46]
  kind: heap-buffer-overflow
  source: 'table[1L'
  capability: { size: 32 }

under:
  numbers: [0, 46]
  kind: heap-buffer-overflow
  source: 'row[-'
  capability: { size: 40 }
  cwe: 124

either:
  numbers: [0, 900]
  kind: heap-buffer-overflow
  source: 'window[n'
  capability: { size: 16 }

global:
  numbers: [10, 90000]
  kind: global-buffer-overflow
  source: 'squares[n]'
  origin: { variable: squares }

literal:
  numbers: [6, 900]
  kind: global-buffer-overflow
  source: 'seven'
  capability: { size: 6 }

field:
  numbers: [8, 500]
  kind: intra-object-overflow
  source: 'user->name'
  field: { offset: 0, size: 8 }

format:
  numbers: [0, 900]
  kind: stack-buffer-overflow
  source: 'sprintf('
  origin: { variable: line }

pair_write:
  numbers: [0, 900]
  kind: heap-buffer-overflow
  source: '] = 1'
  cwe: 122

pair_read:
  numbers: [0, 900]
  kind: heap-buffer-overflow
  source: 'sink = bytes[4'
  cwe: 125

# This one bug shows on two lines, and gets two reports.
fill:
  numbers: [10, 14]
  kind: heap-buffer-overflow
  source: 'word[length'
  reports: 2

deep:
  numbers: [0, 400]
  kind: heap-buffer-overflow
  source: 'path[3]'

closed:
  numbers: [0, 99]
  kind: heap-use-after-free

evicted:
  numbers: [0, 99]
  kind: heap-use-after-free

grown:
  numbers: [0, 99]
  kind: heap-use-after-free

returned:
  numbers: [0, 99]
  kind: stack-use-after-return
  origin: { variable: gone }

scope:
  numbers: [0, 99]
  kind: stack-use-after-scope
  origin: { variable: inner }

twice:
  numbers: [0, 99]
  kind: double-free

interior:
  numbers: [1, 63]
  kind: bad-free
  source: 'free('

leak:
  numbers: [1, 900]
  kind: memory-leak

nested:
  numbers: [1, 99]
  kind: stack-overflow

chain:
  numbers: [1, 99]
  kind: stack-overflow

nowhere:
  numbers: [0, 900]
  kind: null-dereference
  source: 'hide(0))[n]'

assertion:
  numbers: [0, 99]
  kind: abort
  source: 'assert('
