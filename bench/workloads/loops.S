// Loops as people write them. Each takes (to, from, bytes).
.macro function name
  .globl \name
  .type \name, @function
  .p2align 5
\name:
  xor %eax, %eax
  xor %ecx, %ecx
  .p2align 5
.endm

function sum_words
1:add (%rsi,%rcx), %rax
  add $8, %rcx
  cmp %rdx, %rcx
  jb 1b
  ret

function copy_bytes
1:movzbl (%rsi), %eax
  mov %al, (%rdi)
  inc %rsi
  inc %rdi
  dec %rdx
  jnz 1b
  ret

function add_vectors
1:movdqu (%rsi,%rcx), %xmm0
  paddb (%rdi,%rcx), %xmm0
  movdqu %xmm0, (%rdi,%rcx)
  add $16, %rcx
  cmp %rdx, %rcx
  jb 1b
  ret

// The carry is live across every access, so each check has to save the flags.
function add_with_carry
  shr $3, %rdx
  clc
1:mov (%rsi,%rcx,8), %rax
  adc %rax, (%rdi,%rcx,8)
  inc %rcx
  dec %rdx
  jnz 1b
  ret

.section .note.GNU-stack, "", @progbits
