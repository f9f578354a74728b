# Every kind of bug that triage reports. `bucket` says which crashes of the kind are one bug:
#   site        the same line of the user's code, and an object of the same origin
#   use         the same line, and memory of the same origin; reports group these by their origin
#   lifetime    an object allocated at the same line and freed at the same line, wherever it is used
#   variable    the same local variable, wherever it is used
#   allocation  an object allocated at the same line
#   recursion   the same functions fill the stack
#   loop        the same function stays on the stack throughout the hang
# Kinds and buckets are part of bug ids, so changing one changes the ids that users have stored.
#
# `harm` chooses the rule in driver/triage/bugs/severity.ts. Where it is `bounds`, `cwe` is for a write
# past the end; reads and underflows have their own.

heap-buffer-overflow:
  { bucket: site, harm: bounds, cwe: 122, meaning: an access outside a heap object }
stack-buffer-overflow:
  { bucket: site, harm: bounds, cwe: 121, meaning: an access outside a local variable }
global-buffer-overflow:
  { bucket: site, harm: bounds, cwe: 787, meaning: an access outside a global variable or literal }
mmap-buffer-overflow: { bucket: site, harm: bounds, cwe: 787, meaning: an access outside a mapping }
intra-object-overflow:
  { bucket: site, harm: bounds, cwe: 787, meaning: an access outside an array field }
container-overflow:
  { bucket: site, harm: container, cwe: 119, meaning: an access outside a container's elements }
use-after-poison:
  { bucket: site, harm: bounds, cwe: 787, meaning: an access to memory that the program poisoned }
heap-use-after-free:
  { bucket: lifetime, harm: dangling, cwe: 416, meaning: an access to a freed object }
stack-use-after-return:
  {
    bucket: variable,
    harm: dangling,
    cwe: 562,
    meaning: an access to a local after its function returned,
  }
stack-use-after-scope:
  {
    bucket: variable,
    harm: dangling,
    cwe: 825,
    meaning: an access to a local after its scope ended,
  }
double-free: { bucket: lifetime, harm: allocator, cwe: 415, meaning: an object was freed twice }
bad-free:
  {
    bucket: site,
    harm: allocator,
    cwe: 763,
    meaning: a free of something that is not the start of a heap object,
  }
alloc-dealloc-mismatch:
  { bucket: site, harm: mismatch, cwe: 762, meaning: an object was given to the wrong deallocator }
new-delete-type-mismatch:
  { bucket: site, harm: mismatch, cwe: 762, meaning: an object was deleted as another type }
negative-size-param:
  { bucket: site, harm: bounds, cwe: 195, meaning: a negative number was used as a size }
memory-leak:
  {
    bucket: allocation,
    harm: resource,
    cwe: 401,
    meaning: nothing points to a heap object any more,
  }
use-of-uninitialized-value:
  { bucket: use, harm: uninitialized, cwe: 457, meaning: a use of memory that was never written }
null-dereference: { bucket: site, harm: crash, cwe: 476, meaning: a null pointer was used }
wild-access: { bucket: site, harm: wild, cwe: 119, meaning: a pointer to no object was used }
stack-overflow: { bucket: recursion, harm: crash, cwe: 674, meaning: the stack ran out }
abort:
  {
    bucket: site,
    harm: crash,
    cwe: 617,
    meaning: 'the program called abort, as a failed assertion does',
  }
arithmetic-error:
  {
    bucket: site,
    harm: crash,
    cwe: 369,
    meaning: an integer division by zero or one that overflows,
  }
illegal-instruction:
  {
    bucket: site,
    harm: crash,
    cwe: 617,
    meaning: the program reached a trap or an invalid instruction,
  }
unexpected-exit:
  { bucket: site, harm: crash, cwe: 705, meaning: the harness ended the process during an input }
overwrites-const-input:
  { bucket: site, harm: crash, cwe: 471, meaning: 'the harness changed its input, which is const' }
timeout: { bucket: loop, harm: resource, cwe: 834, meaning: the time limit for one input passed }
out-of-memory: { bucket: site, harm: resource, cwe: 770, meaning: the memory limit was passed }

# Copies between ranges that overlap.
memcpy-param-overlap: { bucket: site, harm: overlap, cwe: 475, meaning: memcpy's arguments overlap }
strcpy-param-overlap: { bucket: site, harm: overlap, cwe: 475, meaning: strcpy's arguments overlap }
strncpy-param-overlap:
  { bucket: site, harm: overlap, cwe: 475, meaning: strncpy's arguments overlap }
strcat-param-overlap: { bucket: site, harm: overlap, cwe: 475, meaning: strcat's arguments overlap }
strncat-param-overlap:
  { bucket: site, harm: overlap, cwe: 475, meaning: strncat's arguments overlap }
wmemcpy-param-overlap:
  { bucket: site, harm: overlap, cwe: 475, meaning: wmemcpy's arguments overlap }
wcscpy-param-overlap: { bucket: site, harm: overlap, cwe: 475, meaning: wcscpy's arguments overlap }
wcsncpy-param-overlap:
  { bucket: site, harm: overlap, cwe: 475, meaning: wcsncpy's arguments overlap }
wcscat-param-overlap: { bucket: site, harm: overlap, cwe: 475, meaning: wcscat's arguments overlap }
wcsncat-param-overlap:
  { bucket: site, harm: overlap, cwe: 475, meaning: wcsncat's arguments overlap }

# Requests that fail, which are reported only under allocator_may_return_null=0.
allocation-size-too-big:
  { bucket: site, harm: crash, cwe: 789, meaning: the allocator was asked for over 1 TiB }
calloc-overflow:
  { bucket: site, harm: crash, cwe: 190, meaning: the product of calloc's arguments overflows }
reallocarray-overflow:
  {
    bucket: site,
    harm: crash,
    cwe: 190,
    meaning: the product of reallocarray's arguments overflows,
  }
invalid-allocation-alignment:
  { bucket: site, harm: crash, cwe: 687, meaning: memalign was given a bad alignment }
invalid-aligned-alloc-alignment:
  { bucket: site, harm: crash, cwe: 687, meaning: aligned_alloc was given a bad alignment }
invalid-posix-memalign-alignment:
  { bucket: site, harm: crash, cwe: 687, meaning: posix_memalign was given a bad alignment }

# Undefined behaviour, which only builds with those checks report.
integer-overflow:
  { bucket: site, harm: undefined, cwe: 190, meaning: the result does not fit its integer type }
invalid-shift:
  {
    bucket: site,
    harm: undefined,
    cwe: 1335,
    meaning: 'a shift by a bad count, or of a value that does not fit',
  }
float-cast-overflow:
  {
    bucket: site,
    harm: undefined,
    cwe: 681,
    meaning: a floating-point value does not fit its new type,
  }
implicit-conversion:
  { bucket: site, harm: undefined, cwe: 681, meaning: an implicit conversion changed a value }
out-of-bounds-index:
  { bucket: site, harm: container, cwe: 129, meaning: an index outside the array's declared length }
pointer-overflow:
  {
    bucket: site,
    harm: undefined,
    cwe: 823,
    meaning: 'pointer arithmetic wrapped, or involved null',
  }
invalid-pointer-use:
  { bucket: site, harm: undefined, cwe: 758, meaning: a misaligned or null pointer was used }
alignment-assumption:
  {
    bucket: site,
    harm: undefined,
    cwe: 758,
    meaning: a pointer lacks the alignment promised for it,
  }
invalid-value:
  {
    bucket: site,
    harm: undefined,
    cwe: 758,
    meaning: a bool or an enum holds a value outside its range,
  }
invalid-null-argument:
  { bucket: site, harm: undefined, cwe: 475, meaning: null was passed where it is not allowed }
invalid-null-return:
  { bucket: site, harm: undefined, cwe: 758, meaning: null was returned where it is not allowed }
invalid-builtin-use:
  {
    bucket: site,
    harm: undefined,
    cwe: 475,
    meaning: 'a builtin was given a bad value, such as 0 for clz',
  }
function-type-mismatch:
  { bucket: site, harm: undefined, cwe: 704, meaning: a call through a pointer of the wrong type }
non-positive-vla-index:
  { bucket: site, harm: undefined, cwe: 1284, meaning: an array's variable length is not positive }
missing-return:
  { bucket: site, harm: undefined, cwe: 758, meaning: a function ended without returning its value }
unreachable-code:
  {
    bucket: site,
    harm: undefined,
    cwe: 758,
    meaning: the program reached code marked as unreachable,
  }
