# yaml-language-server: $schema=./settings.schema.json
# Plain `cup-fuzz` runs every target, and `cup-fuzz NAME` runs one. Flags override this file, and
# paths start from its folder.
version: 1

targets:
# A target with more of its keys:
#   parser:
#     sources: [fuzz/parser.c, src/parser.c]
#     flags: [-Iinclude, -DNDEBUG]
#     seeds: [tests/samples]
#     dictionary: fuzz/parser.dict
#     max-len: 4096

# time: 8h # for all targets together; without it, until Ctrl-C
# jobs: 1
# out: cup-out

# Limits for one input. A target may have its own.
# timeout: 2s
# memory-limit: 2048 # megabytes

# Known bugs, which are then counted, and fail no run.
# suppress:
#   - id: heap-buffer-overflow-0123456789
#     reason: fixed upstream
#   - { kind: memory-leak, file: 'vendor/*' }
