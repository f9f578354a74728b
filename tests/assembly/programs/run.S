// Loads `machine` into the registers and the red zone, calls a function, and stores them back.
// A writable section is not translated.
.intel_syntax noprefix
.section .untranslated, "awx", @progbits

.set STATUS, 128
.set MASKS, 136
.set RED_ZONE, 160
.set VECTORS, 288

.macro move is_load, operation, register, offset
  .if \is_load
    \operation \register, [rip + machine + \offset]
  .else
    \operation [rip + machine + \offset], \register
  .endif
.endm

.macro vectors is_load, operation, kind
  .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
    move \is_load, \operation, \kind\n, VECTORS+64*\n
  .endr
.endm

.macro all_vectors is_load
  vectors \is_load, movups, xmm
  cmp dword ptr [rip + has_avx], 0
  je 1f
  vectors \is_load, vmovups, ymm
  cmp dword ptr [rip + has_avx512], 0
  je 1f
  vectors \is_load, vmovups, zmm
  .irp n, 1, 2, 3
    move \is_load, kmovq, k\n, MASKS+8*\n-8
  .endr
1:
.endm

.macro registers is_load
  .set place, 0
  .irp name, rax, rcx, rdx, rbx, rsp, rbp, rsi, rdi, r8, r9, r10, r11, r12, r13, r14, r15
    .ifnc \name, rsp
      move \is_load, mov, \name, place
    .endif
    .set place, place + 8
  .endr
.endm

// The function's red zone lies below its return address. It may push one word itself.
.macro red_zone is_load
  .set place, 0
  .rept 15
    .if \is_load
      mov rax, [rip + machine + RED_ZONE + place]
      mov [rsp + place - 136], rax
    .else
      mov rax, [rsp + place - 136]
      mov [rip + machine + RED_ZONE + place], rax
    .endif
    .set place, place + 8
  .endr
.endm

.globl run
run:
  .irp name, rbx, rbp, r12, r13, r14, r15
    push \name
  .endr
  mov [rip + function], rdi
  mov [rip + has_avx], esi
  mov [rip + has_avx512], edx
  all_vectors 1
  push qword ptr [rip + machine + STATUS]
  popfq
  red_zone 1
  mov qword ptr [rsp - 16], 0
  registers 1
  call [rip + function]
  registers 0
  red_zone 0
  pushfq
  pop qword ptr [rip + machine + STATUS]
  all_vectors 0
  .irp name, r15, r14, r13, r12, rbp, rbx
    pop \name
  .endr
  ret

.bss
.balign 64
.globl machine
machine: .zero VECTORS + 16 * 64
function: .quad 0
has_avx: .long 0
has_avx512: .long 0
