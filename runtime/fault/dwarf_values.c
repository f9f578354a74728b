// DWARF's encodings of numbers, strings and attribute values.
#include "fault/dwarf.h"

uint64_t __cup_read_fixed(struct reader *reader, unsigned size) {
  uint64_t number = 0;
  for (unsigned i = 0; i < size && has_more(reader); i++)
    number |= (uint64_t)*reader->next++ << i % 8 * 8;
  return number;
}

uint64_t __cup_read_leb128(struct reader *reader) {
  uint64_t number = 0;
  for (unsigned shift = 0; has_more(reader); shift += 7) {
    uint8_t byte = *reader->next++;
    if (shift < 64) number |= (uint64_t)(byte & 127) << shift;
    if (byte < 128) break;
  }
  return number;
}

int64_t __cup_read_signed_leb128(struct reader *reader) {
  const uint8_t *begin = reader->next;
  uint64_t number = __cup_read_leb128(reader), bits = 7 * (reader->next - begin);
  return bits && bits < 64 && number >> (bits - 1) ? number | ~0ULL << bits : number;
}

const char *__cup_read_string(struct reader *reader) {
  const char *text = (const char *)reader->next;
  while (has_more(reader))
    if (!*reader->next++) return text;
  return "";
}

struct reader __cup_read_block(struct reader *reader) {
  uint64_t length = __cup_read_fixed(reader, 4);
  const uint8_t *begin = reader->next;
  skip(reader, length);
  return (struct reader){begin, reader->next};
}

struct value __cup_read_value(struct reader *reader, uint64_t form) {
  // These are the sizes of the forms that have a fixed one, or of the length that starts a block.
  static const uint8_t sizes[] = {
      [FORM_ADDR] = 8,       [FORM_BLOCK1] = 1,    [FORM_BLOCK2] = 2,   [FORM_BLOCK4] = 4,
      [FORM_DATA1] = 1,      [FORM_DATA2] = 2,     [FORM_DATA4] = 4,    [FORM_DATA8] = 8,
      [FORM_DATA16] = 16,    [FORM_FLAG] = 1,      [FORM_STRP] = 4,     [FORM_REF_ADDR] = 4,
      [FORM_REF1] = 1,       [FORM_REF2] = 2,      [FORM_REF4] = 4,     [FORM_REF8] = 8,
      [FORM_SEC_OFFSET] = 4, [FORM_REF_SUP4] = 4,  [FORM_REF_SUP8] = 8, [FORM_STRP_SUP] = 4,
      [FORM_REF_SIG8] = 8,   [FORM_LINE_STRP] = 4, [FORM_STRX1] = 1,    [FORM_STRX2] = 2,
      [FORM_STRX3] = 3,      [FORM_STRX4] = 4,     [FORM_ADDRX1] = 1,   [FORM_ADDRX2] = 2,
      [FORM_ADDRX3] = 3,     [FORM_ADDRX4] = 4};
  while (form == FORM_INDIRECT) form = __cup_read_leb128(reader);
  if (form == FORM_STRING) return (struct value){form, (uint64_t)__cup_read_string(reader)};
  if (form == FORM_FLAG_PRESENT) return (struct value){form, 1};
  unsigned size = form < sizeof sizes ? sizes[form] : 0;
  uint64_t number = size ? __cup_read_fixed(reader, size) : __cup_read_leb128(reader);
  if (form == FORM_BLOCK || form == FORM_BLOCK1 || form == FORM_BLOCK2 || form == FORM_BLOCK4 ||
      form == FORM_EXPRLOC)
    skip(reader, number);
  return (struct value){form, number};
}

const char *__cup_string_of(const struct sections *sections, struct value value,
                            uint64_t str_offsets_base) {
  if (value.form == FORM_STRING) return (const char *)value.number;
  if (value.form == FORM_STRX || (value.form >= FORM_STRX1 && value.form <= FORM_STRX4)) {
    struct reader slot = reader_at(sections->str_offsets, str_offsets_base + 4 * value.number);
    value = (struct value){FORM_STRP, __cup_read_fixed(&slot, 4)};
  }
  if (value.form != FORM_STRP && value.form != FORM_LINE_STRP) return "";
  return string_at(value.form == FORM_STRP ? sections->str : sections->line_str, value.number);
}
