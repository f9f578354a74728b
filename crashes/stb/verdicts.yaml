# What fuzzing finds in stb_image 2.27. The causes are model-labelled, from the library's source.
# One more bug needs the second build: a scan may use a Huffman table that was never defined. Its
# inputs are in huffman-table/, and tests/campaign/uninitialized.long.test.ts replays them.

# A Huffman table may have over 256 codes. This one bug shows on two lines, and gets two reports.
counts-loop:
  kind: intra-object-overflow
  source: 'h->size[k++] ='
  reports: 2

counts-terminator:
  kind: intra-object-overflow
  source: 'h->size[k] = 0;'
  sameBugAs: counts-loop

pnm-depth:
  kind: heap-buffer-overflow
  source: 'orig[i] >> 8'

png-chunk-length:
  kind: out-of-memory
  source: 'z->idata, idata_limit_old'
