#include "x86_64/decode.h"

enum { REX_B = 1, REX_X = 2, REX_R = 4, REX_W = 8 };

struct prefixes {
  unsigned rex, second_source;
  int repeats, evex, masked_or_broadcast;
};

static int is_rex(uint8_t byte) { return (byte & 0xf0) == 0x40; }

static int is_prefix(uint8_t byte) {
  return is_rex(byte) || (byte & 0xe7) == 0x26 || (byte & 0xfc) == 0x64 || byte == 0xf0 ||
         (byte & 0xfe) == 0xf2;
}

// A REX prefix counts only if it comes last, and is left for the caller.
// Returns null for addressing that cannot involve an enriched pointer: %fs, %gs and 32-bit.
static const uint8_t *read_legacy_prefixes(const uint8_t *at, struct opcode *opcode,
                                           struct prefixes *prefixes) {
  for (;; at++) {
    if (*at == 0x64 || *at == 0x65 || *at == 0x67) return 0;
    if (*at == 0x66) {
      opcode->operand_size = 2;
      if (!opcode->prefix) opcode->prefix = PREFIX_66;
    } else if (*at == 0xf2 || *at == 0xf3) {
      opcode->prefix = *at == 0xf2 ? PREFIX_F2 : PREFIX_F3;
      prefixes->repeats = 1;
    } else if (!is_prefix(*at) || (is_rex(*at) && !is_prefix(at[1]))) {
      return at;
    }
  }
}

static const uint8_t *read_vex(const uint8_t *at, struct opcode *opcode,
                               struct prefixes *prefixes) {
  int is_short = *at == 0xc5;
  uint8_t last = at[is_short ? 1 : 2];
  opcode->has_vex = 1;
  opcode->map = is_short ? MAP_0F : at[1] & 3;
  opcode->prefix = last & 3;
  opcode->vector_size = last & 4 ? 32 : 16;
  prefixes->second_source = (~last >> 3) & 15;
  prefixes->rex = is_short ? (~last >> 5) & REX_R : ((~at[1] >> 5) & 7) | (last >> 7) * REX_W;
  if (*at != 0x62) return at + (is_short ? 2 : 3);
  prefixes->evex = 1;
  prefixes->masked_or_broadcast = at[3] & 0x17;
  opcode->vector_size = 16 << (at[3] >> 5 & 3);
  return at + 4;
}

static const uint8_t *read_opcode(const uint8_t *code, struct opcode *opcode,
                                  struct prefixes *prefixes, struct instruction *instruction) {
  const uint8_t *at = read_legacy_prefixes(code, opcode, prefixes);
  if (!at) return 0;
  if (*at == 0xc4 || *at == 0xc5 || *at == 0x62) {
    if (*at != 0xc5) instruction->extension_at = at + 1 - code;
    instruction->extension_inverted = 1;
    at = read_vex(at, opcode, prefixes);
  } else {
    if (is_rex(*at)) {
      instruction->extension_at = at - code;
      prefixes->rex = *at++ & 15;
    }
    if (*at == 0x0f) {
      opcode->map = at[1] == 0x38 ? MAP_0F38 : at[1] == 0x3a ? MAP_0F3A : MAP_0F;
      at += opcode->map == MAP_0F ? 1 : 2;
    }
  }
  if (prefixes->rex & REX_W) opcode->operand_size = 8;
  opcode->byte = *at;
  return at + 1;
}

static int decode_string(const struct opcode *opcode, struct instruction *instruction) {
  enum { MOVS = 0xa4, CMPS = 0xa6, STOS = 0xaa, LODS = 0xac, SCAS = 0xae };
  int operation = opcode->byte & ~1;
  instruction->form = STRING;
  instruction->size = opcode->byte & 1 ? opcode->operand_size : 1;
  instruction->uses_source = operation == MOVS || operation == CMPS || operation == LODS;
  instruction->uses_destination =
      operation == MOVS || operation == CMPS || operation == STOS || operation == SCAS;
  instruction->writes = operation == MOVS || operation == STOS;
  return opcode->map == ONE_BYTE && (instruction->uses_source || instruction->uses_destination);
}

// Returns the displacement's size in bytes.
static int read_address(const uint8_t **at, unsigned rex, struct instruction *instruction) {
  uint8_t modrm = *(*at)++;
  int mode = modrm >> 6, base = modrm & 7;
  if (base == RSP) {
    uint8_t sib = *(*at)++;
    int index = (sib >> 3 & 7) + (rex & REX_X ? 8 : 0);
    if (index != RSP) instruction->index = index;
    instruction->scale = 1 << (sib >> 6);
    base = sib & 7;
  }
  int has_base = mode || base != RBP, size = mode == 1 ? 1 : mode == 2 || !has_base ? 4 : 0;
  if (has_base) instruction->base = base + (rex & REX_B ? 8 : 0);
  typedef int32_t __attribute__((aligned(1), may_alias)) wide;
  instruction->displacement = size == 1 ? (int8_t)**at : size ? *(const wide *)*at : 0;
  *at += size;
  return size;
}

static int is_gather_or_scatter(const struct opcode *opcode) {
  return opcode->map == MAP_0F38 && ((opcode->byte & ~3) == 0x90 || (opcode->byte & ~3) == 0xa0);
}

static unsigned busy_registers(const struct opcode *opcode, const struct prefixes *prefixes,
                               const struct instruction *instruction) {
  unsigned busy = instruction->index == NO_REGISTER ? 0 : 1 << instruction->index;
  int shifts_by_cl = opcode->map == ONE_BYTE && (opcode->byte & ~1) == 0xd2;
  if (shifts_by_cl || prefixes->rex & REX_R) return busy | 1 << prefixes->second_source;
  // Without a prefix, byte registers 4 to 7 are the second bytes of registers 0 to 3.
  return busy | 1 << opcode->extension |
         1 << (opcode->has_vex ? prefixes->second_source : opcode->extension & 3u);
}

int __cup_decode(const uint8_t *code, struct instruction *instruction) {
  struct opcode opcode = {.operand_size = 4, .vector_size = 16};
  struct prefixes prefixes = {0};
  *instruction = (struct instruction){
      .base = NO_REGISTER, .index = NO_REGISTER, .scale = 1, .extension_at = -1};
  const uint8_t *at = read_opcode(code, &opcode, &prefixes, instruction);
  if (!at) return 0;
  instruction->repeats = prefixes.repeats;
  instruction->length = instruction->modrm_at = at - code;
  if (!__cup_has_modrm(&opcode)) return decode_string(&opcode, instruction);

  opcode.extension = *at >> 3 & 7;
  if (opcode.map == ONE_BYTE && opcode.byte == 0xff)
    instruction->form = opcode.extension == 2 ? CALL : opcode.extension == 4 ? JUMP : ORDINARY;
  if (*at >> 6 == 3) {
    instruction->base = (*at & 7) + (prefixes.rex & REX_B ? 8 : 0);
    instruction->length++;
    return instruction->is_register = instruction->form != ORDINARY;
  }
  int is_relative = (*at & 0xc7) == 0x05;
  int displacement_size = read_address(&at, prefixes.rex, instruction);
  instruction->length = at - code;
  instruction->size = prefixes.masked_or_broadcast ? 0 : __cup_operand_size(&opcode);
  instruction->writes = __cup_writes_operand(&opcode);
  // EVEX counts a short displacement in operands.
  if (prefixes.evex && displacement_size == 1) instruction->displacement *= instruction->size;
  if (is_gather_or_scatter(&opcode)) instruction->index = NO_REGISTER;
  // Right for a call or jump, which has no immediate; nothing else of this form gets here.
  if (is_relative) instruction->displacement += (uint64_t)at;
  instruction->busy_registers = busy_registers(&opcode, &prefixes, instruction);
  return instruction->form != ORDINARY || instruction->base != NO_REGISTER ||
         instruction->index != NO_REGISTER;
}

int __cup_replace_address_register(uint8_t *code, const struct instruction *instruction) {
  // At most three registers are busy, and only a shift by %cl, which leaves two free, needs rcx.
  static const uint8_t candidates[] = {RSI, RDI, RBX, RCX};
  const uint8_t *spare = candidates;
  while (instruction->busy_registers >> *spare & 1) spare++;

  int is_index = instruction->base == NO_REGISTER, shift = is_index ? 3 : 0;
  uint8_t *field = code + instruction->modrm_at;
  if ((*field & 7) == RSP) field++;
  *field = (*field & ~(7 << shift)) | *spare << shift;
  if (instruction->extension_at < 0) return *spare;
  int bit = is_index ? REX_X : REX_B;
  if (instruction->extension_inverted)
    code[instruction->extension_at] |= bit << 5;
  else
    code[instruction->extension_at] &= ~bit;
  return *spare;
}
