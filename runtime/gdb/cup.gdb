# What `cup-fuzz run --gdb` loads. The numbers are those of runtime/layout.h, and tests/layout.test.ts
# holds the two together.
set $cup_table = 0x60000000
set $cup_slot_shift = 38
set $cup_id_shift = 32
set $cup_entry_bytes = 32

define cup-pointer
  # An expression with spaces arrives as several arguments.
  if $argc < 1 || $argc > 3
    echo Give an expression of up to three words, such as: cup-pointer buffer + 4\n
  else
    if $argc == 1
      set $cup_pointer = (unsigned long)($arg0)
    end
    if $argc == 2
      set $cup_pointer = (unsigned long)($arg0 $arg1)
    end
    if $argc == 3
      set $cup_pointer = (unsigned long)($arg0 $arg1 $arg2)
    end
    set $cup_entry = (unsigned long *)($cup_table + ($cup_pointer >> $cup_slot_shift) * $cup_entry_bytes)
    if !($cup_pointer >> 63)
      printf "%#lx is a plain pointer, without a capability\n", $cup_pointer
      set $real = (char *)$cup_pointer
    else
      printf "%#lx is capability %lu", $cup_pointer, ($cup_pointer << 1) >> ($cup_id_shift + 1)
      if $cup_entry[0] >> $cup_id_shift != $cup_pointer >> $cup_id_shift
        printf ", whose object is long gone, or which arithmetic has carried far from it\n"
      else
        cup-describe-object
      end
    end
  end
end
document cup-pointer
Print the object and the real address of an enriched pointer: cup-pointer EXPRESSION
The real address is left in $real, so `x/16xb $real` shows the bytes.
end

define cup-describe-object
  set $cup_region = ((unsigned char *)$cup_entry)[28]
  set $cup_origin = (unsigned long)((unsigned *)$cup_entry)[6]
  printf ": offset %ld of a %u-byte ", (long)($cup_pointer - $cup_entry[0]), (unsigned)($cup_entry[1] - $cup_entry[0])
  if $cup_region == 2 || $cup_region == 3
    if $cup_region == 2
      printf "stack object "
    else
      printf "global object "
    end
    # As a string literal, so that no byte of the name acts on the terminal.
    output *(char *)$cup_origin@128
    printf "\n"
  else
    if $cup_region == 1
      printf "heap object"
    else
      printf "mmap object"
    end
    printf ", allocated at "
    output/a $cup_origin
    printf "\n"
  end
  if $cup_entry[1] >> 63
    set $real = (char *)($cup_pointer + $cup_entry[2])
    printf "real address %#lx, now in $real\n", $real
  else
    printf "the object is dead: it was freed, or its scope has ended\n"
  end
end
document cup-describe-object
Part of cup-pointer.
end

# The runtime's handler mends some faults, and the program may handle others. One that is fatal gets
# its report, and then comes again with nothing to catch it, with the registers of the fault.
define cup-run
  handle SIGSEGV SIGBUS SIGILL SIGFPE SIGABRT nostop noprint pass
  tbreak __cup_restore_default
  commands
    silent
  end
  run
  if $_thread
    handle SIGSEGV SIGBUS SIGILL SIGFPE SIGABRT stop print pass
    continue
    # A failed check has the pointer in this register.
    if $pc >= (char *)&__cup_trap && $pc < (char *)&__cup_trap_end && $rdi
      cup-pointer $rdi
    end
  end
end
document cup-run
Run the program from the start, and stop at its fatal fault.
end

# The frame whose code is at this address, or whose call ends there.
define cup-go-up-to
  while (unsigned long)$pc - $arg0 > 1
    up-silently
  end
end
document cup-go-up-to
Part of `cup-fuzz run --gdb`.
end

set print null-stop on
