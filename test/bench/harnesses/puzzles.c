/* Conditions that real parsers put in front of their bugs. Build with -DPUZZLE=n
   and start from one seed of 64 'A' bytes; a solved puzzle aborts. */
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static uint32_t le32(const uint8_t *p) {
  uint32_t v;
  memcpy(&v, p, 4);
  return v;
}
static uint64_t be64(const uint8_t *p) {
  uint64_t v = 0;
  for (int i = 0; i < 8; i++) v = v << 8 | p[i];
  return v;
}
static uint32_t crc32(const uint8_t *p, size_t n) {
  uint32_t crc = ~0u;
  while (n--) {
    crc ^= *p++;
    for (int i = 0; i < 8; i++) crc = crc >> 1 ^ (0xedb88320u & -(crc & 1));
  }
  return ~crc;
}
static int depth_after(int depth, uint8_t c) { return (c == "({[<"[depth & 3]) * (depth + 1); }

static int solved(const uint8_t *d, const char *text) {
  double real;
  int depth = 0;
  memcpy(&real, d + 8, sizeof real);
  switch (PUZZLE) {
  case 1:
    return le32(d) == 0xfeedc0de && le32(d + 12) == 0x1badb002;
  case 2:
    return be64(d + 3) == 0x89504e470d0a1a0aull && be64(d + 20) == 0x0123456789abcdefull;
  case 3:
    return !memcmp(d + 5, "application/x-www-form-urlencoded", 33);
  case 4:
    return !strncasecmp(text, "Transfer-Encoding:", 18) && strstr(text + 18, "chunked");
  case 5:
    return le32(d + 4) - 0x1234567 == 0x7000beef && (le32(d + 16) ^ 0x5a5a5a5a) == 0xc001d00d;
  case 6:
    return strtol(text, NULL, 10) == 19870423 && strtoul(text + 20, NULL, 16) == 0xabad1dea;
  case 7:
    return real > 1000000.01 && real < 1000000.02;
  case 8:
    return le32(d) == crc32(d + 4, 60) && d[10] == 'b' && d[20] == 'u' && d[30] == 'g';
  case 9:
    return le32(d + 8) * 3 + 7 == 0x2468ace1;
  default: /* 10: progress shows only in a parameter and a return value */
    for (int i = 0; i < 24; i++)
      if ((depth = depth_after(depth, d[i])) == 12) return 1;
    return 0;
  }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  char text[65] = {0};
  if (size < 64) return 0;
  memcpy(text, data, 64);
  if (solved(data, text)) abort();
  return 0;
}
