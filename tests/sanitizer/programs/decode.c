// For each line of 15 bytes in hexadecimal, prints what the runtime's decoder makes of them.
#include "x86_64/decode.h"
#include <stdio.h>

int main(void) {
  for (uint8_t code[LONGEST_INSTRUCTION];;) {
    for (int i = 0; i < LONGEST_INSTRUCTION; i++)
      if (scanf("%2hhx", code + i) != 1) return 0;
    struct instruction found;
    if (!__cup_decode(code, &found) || found.form != ORDINARY) {
      puts("null");
      continue;
    }
    printf("{\"base\":%d,\"index\":%d,\"scale\":%d,\"displacement\":%ld,\"size\":%u,", found.base,
           found.index, found.scale, found.displacement, found.size);
    printf("\"spare\":%d,\"rewritten\":\"", __cup_replace_address_register(code, &found));
    for (int i = 0; i < LONGEST_INSTRUCTION; i++) printf("%02x", code[i]);
    puts("\"}");
  }
}
