// The size and direction of each opcode's memory operand. Where an opcode is doubtful, the size
// errs low, which can miss the last bytes of an overflow but never flags a correct access.
#include "x86_64/decode.h"

static int within(const struct opcode *opcode, int first, int last) {
  return opcode->byte >= first && opcode->byte <= last;
}

static int among(const struct opcode *opcode, const char *bytes) {
  for (; *bytes; bytes++)
    if ((uint8_t)*bytes == opcode->byte) return 1;
  return 0;
}

static unsigned four_or_eight(const struct opcode *opcode) {
  return opcode->operand_size == 8 ? 8 : 4;
}

int __cup_has_modrm(const struct opcode *opcode) {
  if (opcode->map == MAP_0F)
    return !within(opcode, 0x05, 0x0b) && !within(opcode, 0x30, 0x37) &&
           !within(opcode, 0x80, 0x8f);
  if (opcode->map != ONE_BYTE) return 1;
  if (opcode->byte < 0x40) return (opcode->byte & 7) < 4;
  return within(opcode, 0x80, 0x8f) || within(opcode, 0xd0, 0xd3) || within(opcode, 0xd8, 0xdf) ||
         among(opcode, "\x63\x69\x6b\xc0\xc1\xc6\xc7\xf6\xf7\xfe\xff");
}

static unsigned one_byte_size(const struct opcode *opcode) {
  static const uint8_t x87[8][8] = {{4, 4, 4, 4, 4, 4, 4, 4}, {4, 4, 4, 4, 28, 2, 28, 2},
                                    {4, 4, 4, 4, 4, 4, 4, 4}, {4, 4, 4, 4, 4, 10, 4, 10},
                                    {8, 8, 8, 8, 8, 8, 8, 8}, {8, 8, 8, 8, 108, 8, 108, 2},
                                    {2, 2, 2, 2, 2, 2, 2, 2}, {2, 2, 2, 2, 10, 8, 10, 8}};
  if (within(opcode, 0xd8, 0xdf)) {
    unsigned size = x87[opcode->byte - 0xd8][opcode->extension];
    // The 16-bit form of the environment is 14 bytes shorter.
    return size > 10 && opcode->operand_size == 2 ? size - 14 : size;
  }
  if (opcode->byte == 0x63) return opcode->operand_size == 2 ? 2 : 4;
  if (among(opcode, "\x8c\x8e")) return 2;
  if (opcode->byte == 0x8f || (opcode->byte == 0xff && opcode->extension >= 2)) return 8;
  return opcode->byte & 1 ? opcode->operand_size : 1;
}

static unsigned map_0f_size(const struct opcode *opcode) {
  unsigned vector = opcode->vector_size;
  enum mandatory_prefix prefix = opcode->prefix;
  unsigned scalar = prefix == PREFIX_F3 ? 4 : prefix == PREFIX_F2 ? 8 : 0;
  if (opcode->byte == 0x5a && !prefix) return vector / 2;
  if (among(opcode, "\x14\x15\x28\x29\x5b\xc6")) return vector;
  if (among(opcode, "\x10\x11\x2b\xc2") || within(opcode, 0x51, 0x5f))
    return scalar ? scalar : vector;
  if (among(opcode, "\x12\x13\x16\x17")) return prefix == PREFIX_F3 || vector > 16 ? vector : 8;
  if (opcode->byte == 0x2a) return scalar ? four_or_eight(opcode) : 8;
  if (among(opcode, "\x2c\x2d")) return scalar ? scalar : prefix ? 16 : 8;
  if (among(opcode, "\x2e\x2f")) return prefix ? 8 : 4;
  if (opcode->byte == 0xd6 || (opcode->byte == 0x7e && prefix == PREFIX_F3)) return 8;
  if (among(opcode, "\x6e\x7e")) return four_or_eight(opcode);
  if (opcode->byte == 0xe6 && prefix == PREFIX_F3) return vector / 2;
  if (within(opcode, 0x78, 0x7b)) return 0;
  if (within(opcode, 0x90, 0x91) && opcode->has_vex)
    return (prefix ? 1 : 2) * (opcode->operand_size == 8 ? 4 : 1);
  if (among(opcode, "\x60\x61\x62") && !prefix) return 4;
  if (among(opcode, "\xd1\xd2\xd3\xe1\xe2\xf1\xf2\xf3")) return prefix ? 16 : 8;
  if (within(opcode, 0x60, 0x7f) || opcode->byte >= 0xd0) return prefix ? vector : 8;
  if (within(opcode, 0x90, 0x9f) || among(opcode, "\xb0\xb6\xbe\xc0")) return 1;
  if (among(opcode, "\xb7\xbf\xc4")) return 2;
  if (opcode->byte == 0xc7) return 2 * four_or_eight(opcode);
  if (opcode->byte == 0xae) return opcode->extension < 2 ? 464 : opcode->extension < 4 ? 4 : 1;
  return opcode->byte < 0x10 ? 1 : opcode->operand_size;
}

static unsigned map_0f38_size(const struct opcode *opcode) {
  static const uint8_t widening[] = {2, 4, 8, 2, 4, 2};
  unsigned vector = opcode->vector_size, low = opcode->byte & 15;
  int narrows = opcode->prefix == PREFIX_F3 && within(opcode, 0x10, 0x15);
  if (narrows || within(opcode, 0x20, 0x25) || within(opcode, 0x30, 0x35))
    return vector / widening[low];
  if (within(opcode, 0x2c, 0x2f) || within(opcode, 0x88, 0x8c) || among(opcode, "\x62\x63\x8e") ||
      within(opcode, 0x90, 0x93) || within(opcode, 0xa0, 0xa3))
    return 0;
  if (within(opcode, 0x18, 0x1b) || within(opcode, 0x58, 0x5b)) return 4 << (low - 8);
  if (among(opcode, "\x78\x79")) return 1 << (low - 8);
  if (opcode->byte == 0x13) return vector / 2;
  if ((within(opcode, 0x99, 0xbf) && low >= 9 && low & 1) || among(opcode, "\x43\x4d\x4f"))
    return four_or_eight(opcode);
  if (opcode->byte == 0xf0 && opcode->prefix == PREFIX_F2) return 1;
  if (among(opcode, "\xf0\xf1")) return opcode->operand_size;
  if (opcode->byte > 0xf1) return four_or_eight(opcode);
  return opcode->prefix || opcode->has_vex || opcode->byte >= 0xc8 ? vector : 8;
}

static unsigned map_0f3a_size(const struct opcode *opcode) {
  if (among(opcode, "\x14\x20")) return 1;
  if (opcode->byte == 0x15) return 2;
  if (among(opcode, "\x0a\x17\x21")) return 4;
  if (opcode->byte == 0x0b) return 8;
  if (among(opcode, "\x16\x22\x27\x51\x55\x57\x67\xf0")) return four_or_eight(opcode);
  if (among(opcode, "\x18\x19\x38\x39")) return 16;
  if (among(opcode, "\x1a\x1b\x1d\x3a\x3b")) return opcode->vector_size / 2;
  return opcode->prefix || opcode->byte == 0xcc ? opcode->vector_size : 8;
}

unsigned __cup_operand_size(const struct opcode *opcode) {
  static unsigned (*const by_map[])(const struct opcode *) = {one_byte_size, map_0f_size,
                                                              map_0f38_size, map_0f3a_size};
  return by_map[opcode->map](opcode);
}

static int one_byte_writes(const struct opcode *opcode) {
  int extension = opcode->extension;
  if (opcode->byte < 0x38) return !(opcode->byte & 2);
  if (within(opcode, 0x80, 0x83)) return extension != 7;
  if (among(opcode, "\xf6\xf7")) return extension == 2 || extension == 3;
  if (opcode->byte >= 0xfe) return extension < 2;
  if (within(opcode, 0xd8, 0xdf))
    return opcode->byte & 1 && extension && extension != 4 && extension != 5;
  return within(opcode, 0x86, 0x89) || among(opcode, "\x8c\x8f") || within(opcode, 0xc0, 0xd3);
}

int __cup_writes_operand(const struct opcode *opcode) {
  switch (opcode->map) {
  case ONE_BYTE:
    return one_byte_writes(opcode);
  case MAP_0F:
    if (opcode->byte == 0x7e) return opcode->prefix != PREFIX_F3;
    if (opcode->byte == 0xba) return opcode->extension > 4;
    if (opcode->byte == 0xae) return opcode->extension == 0 || opcode->extension == 3;
    return within(opcode, 0x90, 0x9f) ||
           among(opcode, "\x11\x13\x17\x29\x2b\x7f\xa4\xa5\xab\xac\xad\xb0\xb1\xb3\xbb\xc0\xc1\xc3"
                         "\xc7\xd6\xe7");
  case MAP_0F38:
    return among(opcode, "\x2e\x2f\x8e") || (opcode->byte == 0xf1 && opcode->prefix != PREFIX_F2);
  default:
    return within(opcode, 0x14, 0x17) || among(opcode, "\x19\x1b\x1d\x39\x3b");
  }
}
