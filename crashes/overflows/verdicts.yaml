heap-past-end:
  kind: heap-buffer-overflow
  source: 'bytes[n] = 1;'
  access: { type: write, size: 1 }
  capability: { region: heap, size: 16, offset: 16 }

heap-before-start:
  kind: heap-buffer-overflow
  source: 'bytes[n] = 1;'
  capability: { region: heap, size: 16, offset: -1 }
  sameBugAs: heap-past-end

heap-past-4g:
  kind: heap-buffer-overflow
  source: 'bytes[n] = 1;'
  capability: { region: heap, size: 16, offset: 4294967296 }
  sameBugAs: heap-past-end

heap-last-byte:
  ending: exited with status 0

stack:
  kind: stack-buffer-overflow
  source: 'sink = local[n];'
  access: { type: read, size: 2 }
  capability: { region: stack, size: 12, offset: 12 }
  origin: { variable: local }

global:
  kind: global-buffer-overflow
  source: 'table[n] = 1;'
  access: { type: write, size: 4 }
  capability: { region: global, size: 20, offset: 28 }
  origin: { variable: table }

mapping:
  kind: mmap-buffer-overflow
  source: 'sink = page[n];'
  capability: { region: mmap, size: 4096, offset: 4096 }

wcscpy:
  kind: heap-buffer-overflow
  source: 'wcscpy(copy'
  access: { type: write }
  capability: { region: heap, size: 16 }
  within: wcscpy

sprintf:
  kind: stack-buffer-overflow
  source: 'sprintf(hide(digits)'
  access: { type: write }
  capability: { region: stack, size: 4 }
  within: sprintf

helper-first-object:
  kind: heap-buffer-overflow
  source: 'object[index] = 2;'
  capability: { region: heap, size: 8, offset: 8 }

helper-second-object:
  kind: heap-buffer-overflow
  source: 'object[index] = 2;'
  capability: { region: heap, size: 8, offset: 8 }
