# Every kind of bug that triage reports. `bucket` says which crashes of the kind are one bug:
#   site        the same line of the user's code, and an object of the same origin
#   lifetime    an object allocated at the same line and freed at the same line, wherever it is used
#   allocation  an object allocated at the same line
#   recursion   the same function fills the stack
#   loop        the same function stays on the stack throughout the hang
# Kinds and buckets are part of bug ids, so changing one changes the ids that users have stored.

heap-buffer-overflow: { bucket: site, meaning: an access outside a heap object }
stack-buffer-overflow: { bucket: site, meaning: an access outside a local variable }
global-buffer-overflow: { bucket: site, meaning: an access outside a global variable or literal }
mmap-buffer-overflow: { bucket: site, meaning: an access outside a mapping }
intra-object-overflow: { bucket: site, meaning: an access outside an array field }
container-overflow: { bucket: site, meaning: a C++ container's own check failed }
heap-use-after-free: { bucket: lifetime, meaning: an access to a freed object }
stack-use-after-return: { bucket: site, meaning: an access to a local after its function returned }
stack-use-after-scope: { bucket: site, meaning: an access to a local after its scope ended }
double-free: { bucket: lifetime, meaning: an object was freed twice }
bad-free: { bucket: site, meaning: a free of something that is not the start of a heap object }
alloc-dealloc-mismatch: { bucket: site, meaning: an object was given to the wrong deallocator }
memory-leak: { bucket: allocation, meaning: nothing points to a heap object any more }
null-dereference: { bucket: site, meaning: a null pointer was used }
wild-access: { bucket: site, meaning: a pointer to no object was used }
stack-overflow: { bucket: recursion, meaning: the stack ran out }
abort: { bucket: site, meaning: 'the program called abort, as a failed assertion does' }
arithmetic-error: { bucket: site, meaning: an integer division by zero or one that overflows }
illegal-instruction: { bucket: site, meaning: the program reached a trap or an invalid instruction }
timeout: { bucket: loop, meaning: the time limit for one input passed }
out-of-memory: { bucket: site, meaning: the memory limit was passed }

# Undefined behaviour, which only builds with those checks report.
integer-overflow: { bucket: site, meaning: the result does not fit its integer type }
invalid-shift: { bucket: site, meaning: 'a shift by a bad count, or of a value that does not fit' }
float-cast-overflow: { bucket: site, meaning: a floating-point value does not fit its new type }
implicit-conversion: { bucket: site, meaning: an implicit conversion changed a value }
out-of-bounds-index: { bucket: site, meaning: an index outside the array's declared length }
pointer-overflow: { bucket: site, meaning: 'pointer arithmetic wrapped, or involved null' }
invalid-pointer-use: { bucket: site, meaning: a misaligned or null pointer was used }
alignment-assumption: { bucket: site, meaning: a pointer lacks the alignment promised for it }
invalid-value: { bucket: site, meaning: a bool or an enum holds a value outside its range }
invalid-null-argument: { bucket: site, meaning: null was passed where it is not allowed }
invalid-null-return: { bucket: site, meaning: null was returned where it is not allowed }
invalid-builtin-use: { bucket: site, meaning: 'a builtin was given a bad value, such as 0 for clz' }
function-type-mismatch: { bucket: site, meaning: a call through a pointer of the wrong type }
non-positive-vla-index: { bucket: site, meaning: an array's variable length is not positive }
missing-return: { bucket: site, meaning: a function ended without returning its value }
unreachable-code: { bucket: site, meaning: the program reached code marked as unreachable }
