// Random functions in assembly, which use one register as a pointer and one as a small index.
import fc from 'fast-check';
import { readFileSync } from 'node:fs';

const WIDE = 'rax rcx rdx rbx rsp rbp rsi rdi r8 r9 r10 r11 r12 r13 r14 r15'.split(' ');
const USABLE = [...WIDE.keys()].filter((number) => WIDE[number] !== 'rsp');
const LOW_BYTES = 'al cl dl bl spl bpl sil dil'.split(' ');

function nameOf(number: number, size: string) {
  if (size === 'q') return WIDE[number];
  if (number >= 8) return WIDE[number] + size;
  return { d: `e${WIDE[number].slice(1)}`, w: WIDE[number].slice(1), b: LOW_BYTES[number] }[size];
}

// M is an address in the buffer, and P the pointer alone. {q}, {d}, {w} and {b} are one data register
// in each size, and {Q} is another. x, y and z are vector registers. A template that names a general
// register itself is left out of the cases in which that is the pointer or the index.
const TEMPLATES = {
  fpu: `
    mov {q}, M; mov M, {q}; mov {d}, M; mov M, {w}; mov M, {b}; movzx {d}, byte ptr M
    movsx {q}, word ptr M; add {q}, M; sub M, {d}; adc {q}, M; sbb M, {q}; xor M, {b}; cmp {q}, M
    test M, {d}; inc dword ptr M; neg qword ptr M; not word ptr M; xchg M, {q}; lock xadd M, {d}
    imul {q}, M, 77; cmovb {q}, M; cmovo {d}, M; setp M; setle M; rcl qword ptr M, 1
    mov dword ptr M, 0x12345678; add word ptr M, 0x1234; shld M, {q}, 5; bts dword ptr M, 9
    prefetcht0 M; nop dword ptr M; clflush M; fld dword ptr M | fstp qword ptr M
    add {q}, {Q}; adc {q}, {Q}; inc {q}; xor {d}, {d}; sets {b}; stc; cmc; bt {q}, 3; rol {q}, 0
    mul qword ptr M | add {q}, rax | add {q}, rdx; lock cmpxchg M, {q} | mov {Q}, rax
    shl {q}, cl | mov {Q}, rcx; xor ecx, ecx | mov {q}, M | shr {Q}, cl; lahf | mov M, rax
    mov {q}, [rsp - 16]; mov [rsp - 128], {q}; add {d}, [rsp - 60]; push {q} | mov {Q}, M | pop {q}
    pushfq | mov {q}, M | popfq; add {q}, [rip + constants]; imul {d}, [rip + constants + 4], 1000
    jc 1f | add {q}, M | 1:; jo 1f | mov M, {q} | jmp 2f | 1: sub {Q}, M | 2:
    mov ecx, 3 | 1: adc M, rcx | loop 1b; jrcxz 1f | mov M, rcx | 1:
    mov {q}, M | mov M, {q} | adc M, {q}; mov {q}, M | inc qword ptr M | sbb {q}, M
    call 1f | jmp 2f | .quad 7 | 1: adc {q}, M | ret | 2:
    lea {q}, [rip + 1f] | jmp {q} | ud2 | 1: mov {q}, M
    lea P, [P + 8]; lea P, [P - 8]`,
  sse4_2: `
    movups x, M; movups M, x; movq x, M; movhps M, x; pinsrw x, word ptr M, 3; pextrb M, x, 5
    crc32 {d}, byte ptr M; movq mm1, M | movq M, mm1 | emms; paddd x, [rip + constants]`,
  adx: 'adcx {q}, M; adox {q}, M; mulx {q}, {Q}, M | mov {q}, rdx',
  avx2: `
    vmovdqu y, M; vmovdqu M, y; vpaddb y, y, M; vpbroadcastw y, word ptr M; vextracti128 M, y, 1
    vpmaskmovd y, y, M; vpmaskmovq M, y, y; vmaskmovps M, x, x
    vpsrld ymm1, ymm1, 28 | vpgatherdd ymm2, [P + ymm1 * 4 + 8], ymm3
    vpsrlq ymm9, ymm9, 60 | vpgatherqd xmm2, [P + ymm9 * 8], xmm11`,
  avx512bw: `
    vmovdqu8 z{k1}{z}, M; vmovdqu16 M{k2}, z; vmovdqu64 M, z; vpaddd z{k3}, z, M; kmovq M, k1
    vpaddq z, z, M{1to8}; vpmovdb M{k1}, z; vpcompressd M{k2}, z; vpexpandq z{k3}, M
    vpsrld zmm20, zmm1, 28 | vpscatterdd [P + zmm20 * 4]{k1}, zmm2
    vpsrlq zmm4, zmm4, 60 | vpgatherqq zmm5{k2}, [P + zmm4 * 8 - 64]`,
};

// These leave a pointer in a data register, or data in the pointer's, so they come last.
const ENDINGS = `
  nop; mov P, M; lea {q}, M
  lea rsi, M | mov [rsi], ah | add bh, [rsi + 1] | mov {q}, rax | mov {q}, rbx
  lea rsi, M | lodsd | mov {q}, rax; lea rbx, M | and al, 63 | xlatb | mov {q}, rax
  lea rdi, M | lea rsi, [P - 300] | movsq | cmpsb; lea rdi, M | maskmovdqu xmm1, xmm2
  lea rdi, M | and ecx, 15 | rep stosd | mov {q}, rcx | mov {Q}, rax
  lea rdi, M | lea rsi, [P - 300] | and ecx, 15 | std | rep movsw | cld | mov {q}, rcx
  lea rdi, M | lea rsi, M | and ecx, 15 | repe cmpsb | mov {q}, rcx
  lea rdi, M | mov al, [rdi + 9] | mov rcx, -1 | repne scasb | mov {q}, rax`;

const processor = readFileSync('/proc/cpuinfo', 'utf8');
const templatesIn = (text: string) => text.trim().split(/\s*[;\n]\s*/);
const supported = Object.entries(TEMPLATES).flatMap(([feature, text]) =>
  processor.includes(` ${feature} `) ? templatesIn(text) : [],
);

const choicesOf = (templates: string[]) =>
  fc.record({
    template: fc.constantFrom(...templates),
    data: fc.shuffledSubarray([...Array(12).keys()], { minLength: 2, maxLength: 2 }),
    form: fc.nat(5),
    scale: fc.constantFrom(1, 2, 4, 8),
    offset: fc.oneof(fc.constantFrom(0, 64, -128), fc.integer({ min: -200, max: 200 })),
    vectors: fc.array(fc.nat(15), { minLength: 4, maxLength: 4 }),
  });

function fill({ template, data, form, scale, offset, vectors }, roles: number[]) {
  const [pointer, index, , ...free] = roles;
  const [base, small] = [WIDE[pointer], WIDE[index]];
  const names = roles.slice(0, 3).flatMap((role) => [...'qdb'].map((size) => nameOf(role, size)));
  if (RegExp(`\\b(${names.join('|')})\\b`).test(template)) return [];
  const address = [
    ...[base, base, `${base} + ${small} * ${scale}`],
    ...[`${small} + ${base} * 1`, `${base} * 1`, `${small} + ${base} * 1`],
  ][form];
  return template
    .replace(/\{([qdwb])\}/g, (_, size) => nameOf(free[data[0]], size))
    .replaceAll('{Q}', WIDE[free[data[1]]])
    .replace(/(?<!\{)\b[xyz]\b/g, (kind, at) => `${kind}mm${vectors[at % 4]}`)
    .replace(/\bM\b/g, `[${address} + ${offset}]`)
    .replace(/\bP\b/g, base)
    .split(' | ');
}

/** A case's roles are its pointer, its index and the counter of its loop, and then the data. */
export const cases = fc
  .record({
    roles: fc.shuffledSubarray(USABLE, { minLength: USABLE.length }),
    body: fc.array(choicesOf(supported), { minLength: 1, maxLength: 24, size: 'max' }),
    ending: choicesOf(templatesIn(ENDINGS)),
    isLoop: fc.boolean(),
  })
  .map(({ roles, body, ending, isLoop }) => {
    const counter = WIDE[roles[2]];
    const lines = body.flatMap((choices) => fill(choices, roles));
    const looped = [`mov ${counter}, 3`, '9:', ...lines, `dec ${counter}`, 'jnz 9b'];
    return { roles, lines: [...(isLoop ? looped : lines), ...fill(ending, roles), 'ret'] };
  });
