// Hand-written functions for translation.c.
.macro function name
  .globl \name
  .type \name, @function
  .p2align 4
\name:
.endm

function fill // (bytes, count)
  xor %eax, %eax
1:movb $1, (%rdi,%rax)
  inc %rax
  cmp %rsi, %rax
  jb 1b
  ret

// The pointer is the index, and the other operand is reached through a difference.
function copy_by_difference // (to, from, count)
  sub %rsi, %rdi
1:movzbl (%rsi), %eax
  mov %al, (%rdi,%rsi)
  inc %rsi
  dec %rdx
  jnz 1b
  ret

// Each pointer comes from memory, and the last is compared with another that is stored.
function sum_list // (node), of { next, value, first }
  xor %eax, %eax
  mov 16(%rdi), %rdx
1:add 8(%rdi), %rax
  mov (%rdi), %rdi
  cmp %rdx, %rdi
  jne 1b
  ret

// It is shorter than a jump, and the next function follows at once.
.globl load_short, load_next
.type load_short, @function
.type load_next, @function
load_short:
  mov (%rdi), %eax
  ret
load_next:
  mov 4(%rdi), %eax
  add (%rdi), %eax
  ret

// Nothing but its instructions says that this is a function.
.globl untyped_sum
untyped_sum: // (words, count)
  xor %eax, %eax
1:add (%rdi), %rax
  add $8, %rdi
  dec %rsi
  jnz 1b
  ret

// These bytes would pass for a function that reads memory.
.globl exported_table
exported_table:
  .byte 0x48, 0x8b, 0x07, 0x48, 0x03, 0x06, 0xc3, 0x90

function read_after_call // (word)
  call 1f
  .byte 0x48, 0x8b, 0x07, 0x48, 0x03, 0x06, 0xc3, 0x90
1:pop %rax
  mov (%rax), %rax
  mov %rax, (%rdi)
  ret

function read_after_abort // (word)
  test %rdi, %rdi
  jz 1f
  mov 2f(%rip), %rax
  mov %rax, (%rdi)
  ret
1:call abort
2:.byte 0x48, 0x8b, 0x07, 0x48, 0x03, 0x06, 0xc3, 0x90

// A table of differences has no relocations. One case starts two bytes into the function.
function interpret // (program, total)
  xor %eax, %eax
.Lnext:
  movzbl (%rdi), %ecx
  inc %rdi
  lea .Lcases(%rip), %rdx
  movslq (%rdx,%rcx,4), %rcx
  add %rdx, %rcx
  jmp *%rcx
.Lcases:
  .long .Lend - .Lcases, .Lnext - .Lcases, .Ladd - .Lcases
.Ladd:
  incl (%rsi)
  jmp .Lnext
.Lend:
  ret

function clear_last // (words, count up to 4), by a jump into unrolled code
  lea 1f(%rip), %rax
  shl $2, %rsi
  sub %rsi, %rax
  xor %edx, %edx
  jmp *%rax
  .irp offset, 8, 16, 24, 32
    mov %rdx, \offset(%rdi)
  .endr
1:ret

function call_between // (word, callback)
  push %rbx
  mov %rdi, %rbx
  incq (%rbx)
  call *%rsi
  addq $10, (%rbx)
  pop %rbx
  ret

function keep_red_zone // (word, turns); returns 0 if the red zone and the carry have survived
  movq $77, -128(%rsp)
  mov %rsi, %rcx
  stc
1:lock incq (%rdi)
  dec %rcx
  jnz 1b
  mov -128(%rsp), %rax
  sbb $76, %rax
  ret

function load_vector
  movdqu (%rdi), %xmm0
  ret

function store_vector
  movdqu %xmm0, (%rdi)
  ret

function touch_nothing
  prefetcht0 4096(%rdi)
  lea 4096(%rdi), %rax
  nopl (%rax)
  cmpb $0, (%rdi)
  ret

// A handler for its fault must find these values.
function store_with_r8 // (word)
  mov $88, %r8d
  mov %rsp, %r9
  mov %rcx, (%rdi)
  mov %rbx, %rax
  ret

function copy_backwards // (last of to, last of from, count)
  mov %rdx, %rcx
  std
  rep movsb
  cld
  ret

// The routine that it calls takes a carry in the flags, and returns one.
function add_long // (to, from, words); returns minus the carry
  clc
  call 1f
  sbb %rax, %rax
  ret
1:mov (%rsi), %rax
  adc %rax, (%rdi)
  mov (%rdi), %rax
  lea 8(%rsi), %rsi
  lea 8(%rdi), %rdi
  dec %rdx
  jnz 1b
  ret
