# Frames that are not held responsible for a bug. Each entry is a regular expression.

# Source files that are not the user's code. A bug's location is the innermost frame outside them.
files:
  - ^/cup/ # libc, the runtime, the executor, the C++ libraries, and their headers
  - /lib/clang/\d+/include/
  - ^/usr/include/

# The functions and files that carry a failed check to the trap. They are cut from the stack's top.
checks:
  - ^__cup_trap$
  - ^/cup/runtime/(fault/|uninitialized/|core/check\.h|inline\.c|log/undefined\.c)
  - ^/cup/runtime/x86_64/(context\.h|decode\.c|operands\.c|step\.c|trap\.[ch])

# The user's own wrappers, such as xmalloc. An object's origin is the line that called them, or
# else every object of the program would have the same one.
wrappers:
  - (alloc|free|strn?dup|memdup)_?(\(|$)
  - ^[^(]*(m|c|re)alloc
  - ^operator (new|delete)
