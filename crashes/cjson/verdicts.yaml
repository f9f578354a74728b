# What fuzzing finds in cJSON 1.7.15.

name-after-comma:
  kind: heap-buffer-overflow
  access: { type: read, size: 1 }
  location: { function: parse_string }
