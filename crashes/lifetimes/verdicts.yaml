write-after-free:
  kind: heap-use-after-free
  source: 'name[3] = 0;'
  access: { type: write, size: 1 }
  capability: { region: heap, size: 24, offset: 3 }

strlen-after-free:
  kind: heap-use-after-free
  source: 'strlen(name)'
  capability: { region: heap, size: 24, offset: 0 }
  sameBugAs: write-after-free

same-wrappers-other-object:
  kind: heap-use-after-free
  source: 'sink = *count;'
  access: { type: read, size: 8 }
  capability: { region: heap, size: 8, offset: 0 }

double-free:
  kind: double-free
  source: 'free(block + n);'
  access: { type: free, size: null }
  capability: { region: heap, size: 32, offset: 0 }

interior-free:
  kind: bad-free
  source: 'free(block + n);'
  capability: { region: heap, size: 32, offset: 8 }

after-return:
  kind: stack-use-after-return
  source: 'sink = stale[n];'
  capability: { region: stack, size: 12, offset: 8 }
  origin: { variable: gone }

leak:
  kind: memory-leak
  source: 'hide(malloc(n));'
  capability: { region: heap, size: 48, offset: 0 }

slot-now-a-mapping:
  kind: double-free
  source: 'slot_of(block)) free('

slot-now-a-thread-local:
  kind: heap-use-after-free
  source: 'sink = *blocks[i];'

beside-ended-variable:
  kind: stack-use-after-scope
  source: 'sink = *stale;'
  capability: { region: stack, size: 8, offset: 12 }
