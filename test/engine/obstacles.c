/* Conditions that blind mutation does not get past, one for each thing the engine knows how to do. The environment
 * variable OBSTACLE picks one; getting past it aborts. */
#define _GNU_SOURCE
#include <ctype.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static uint32_t be32(const uint8_t *p) { return (uint32_t)p[0] << 24 | p[1] << 16 | p[2] << 8 | p[3]; }
static uint32_t le16(const uint8_t *p) { return p[0] | p[1] << 8; }

static uint32_t adler(const uint8_t *p, size_t n) {
  uint32_t a = 1, b = 0;
  while (n--) b = (b + (a = (a + *p++) % 65521)) % 65521;
  return b << 16 | a;
}

static uint32_t crc(const uint8_t *p, size_t n) {
  uint32_t sum = 0;
  while (n--) {
    sum ^= (uint32_t)*p++ << 24;
    for (int i = 0; i < 8; i++) sum = sum << 1 ^ (0x04c11db7 & -(sum >> 31));
  }
  return sum;
}

static uint32_t fnv(const char *text, size_t n) {
  uint32_t hash = 2166136261u;
  while (n--) hash = (hash ^ (uint8_t)*text++) * 16777619u;
  return hash;
}

static uint64_t varint(const uint8_t *p) {
  uint64_t value = 0;
  for (int i = 0; i < 5; i++) value |= (uint64_t)(p[i] & 0x7f) << 7 * i;
  return value;
}

static int four_character_code(const uint8_t *d, const char *text) {
  (void)text;
  switch (be32(d + 21)) {
  case 0x6d6f6f76:
    return le16(d + 40) == 0xbeef;
  case 0x7472616b:
    return 0;
  }
  return 0;
}

static int signature_loop(const uint8_t *d, const char *text) {
  static const uint8_t signature[] = {0xab, 0x4b, 0x54, 0x58, 0x20, 0x31, 0x31, 0xbb, 13,   10,   26,
                                      10,   0xc3, 0x07, 0x91, 0xee, 0x15, 0x80, 0xfe, 0x3c, 0x99, 0xd1};
  (void)text;
  for (size_t i = 0; i < sizeof signature; i++)
    if (d[i + 2] != signature[i]) return 0;
  return 1;
}

static int masked_loop(const uint8_t *d, const char *text) {
  static const uint8_t secret[] = {0x17, 0x9a, 0x33, 0xf0, 0x4e, 0x81, 0x62, 0xc5, 0x2d, 0x78};
  (void)text;
  for (size_t i = 0; i < sizeof secret; i++)
    if ((uint8_t)(d[i] ^ 0x5c) + i != secret[i]) return 0;
  return 1;
}

static int folded_copy(const uint8_t *d, const char *text) {
  char upper[13] = {0};
  (void)d;
  for (int i = 0; i < 12; i++) upper[i] = toupper((unsigned char)text[i + 7]);
  char wanted[] = "UFTU.NPEF.PO";
  for (int i = 0; i < 12; i++) wanted[i]--;
  return !strcmp(upper, wanted);
}

static int hashed_keyword(const uint8_t *d, const char *text) {
  static const char *const keywords[] = {"include", "subroutine", "namespace"};
  (void)d;
  size_t length = strcspn(text, " ");
  return (fnv(text, length) * 31 >> 7 ^ fnv(text, length)) % 100000007 ==
         (fnv(keywords[1], 10) * 31 >> 7 ^ fnv(keywords[1], 10)) % 100000007;
}

static int advance(int state, uint8_t byte) { return state + (byte == (uint8_t)(state * 37 + 11)); }

static int state_machine(const uint8_t *d, const char *text) {
  static const char accepting[65] = {[9] = 1};
  int state = 0;
  (void)text;
  for (int i = 0; i < 64 && !accepting[state]; i++) state = advance(state, d[i]);
  return accepting[state];
}

static int step(int state, uint8_t byte) { return (state + 1) * !(byte ^ (uint8_t)(state * 91 + 5)); }

/* No comparison takes part: only an argument and a result show the way. */
static int silent_state_machine(const uint8_t *d, const char *text) {
  static const char accepting[65] = {[7] = 1};
  int state = 0;
  (void)text;
  for (int i = 0; i < 64 && !accepting[state]; i++) state = step(state, d[i]);
  return accepting[state];
}

static int single_precision(const uint8_t *d, const char *text) {
  float value;
  (void)text;
  memcpy(&value, d + 30, sizeof value);
  return value == 299792.5f;
}

static int scaled_real(const uint8_t *d, const char *text) {
  double value;
  (void)text;
  memcpy(&value, d + 16, sizeof value);
  return value * 2.5 + 10 > 7777.25 && value * 2.5 + 10 < 7777.26;
}

static int scanned(const uint8_t *d, const char *text) {
  int width, height;
  (void)d;
  return sscanf(text, "size=%dx%d", &width, &height) == 2 && width == 31337 && height == -4242;
}

static int own_decimal(const uint8_t *d, const char *text) {
  long value = 0;
  (void)d;
  for (int i = 0; i < 9 && isdigit((unsigned char)text[i]); i++) value = value * 10 + text[i] - '0';
  return value == 86400365;
}

#define OBSTACLE(name, condition)                                                                                      \
  static int name(const uint8_t *d, const char *text) { return (void)d, (void)text, condition; }

OBSTACLE(bit_fields, (be32(d + 9) >> 5 & 0x3ffff) == 0x2b3c1 && (be32(d + 30) & 0xffff00) == 0x77aa00)
OBSTACLE(product, be32(d + 4) * 0x9e3779b1u - 12345 == 0x0badf00d)
OBSTACLE(quotient, be32(d + 12) / 1000 == 3141592)
OBSTACLE(two_fields, be32(d) == 0x0000cafe && be32(d) + be32(d + 50) == 0x12345678)
OBSTACLE(narrow_range, be32(d + 33) > 2000000000 && be32(d + 33) < 2000000003)
OBSTACLE(seven_bit_groups, varint(d + 6) == 0x5deece66d)
OBSTACLE(fixed_crc, crc(d + 8, 24) == 0xc704dd7b)
OBSTACLE(trailing_checksum, be32(d + 60) == adler(d, 60) && be32(d + 5) == 0x49484452 && d[33] == 0x99)
OBSTACLE(nested_checksums, be32(d) == crc(d + 4, 60) && be32(d + 4) == adler(d + 8, 56) && !memcmp(d + 20, "inner", 5))
OBSTACLE(byte_checksum, d[63] == (uint8_t)adler(d, 63) && be32(d + 8) == 0x600dd00d && be32(d + 24) == 0x8badf00d)
OBSTACLE(decimal_text, atoi(text + 11) == -7654321 && strtoull(text + 32, NULL, 8) == 0751234567)
OBSTACLE(real_text, strtod(text + 3, NULL) == 6.02214076e23)
OBSTACLE(searched, memmem(d, 64, "\x01\xfe<?xml", 7) && strcasestr(text, "Boundary=") && !strncmp(text, "POST /", 6))

static int weighs(const uint8_t *depths, int count, long left) {
  for (int i = 0; i < count; i++) left -= 1l << 20 >> depths[i] % 23;
  return left == 0;
}

/* The same check has already passed once, and no byte moves it in a straight line. */
static int second_table(const uint8_t *d, const char *text) {
  (void)text;
  static const uint8_t known[] = {0, 1};
  return weighs(known, 2, 0x180000) && weighs(d, 48, 0x1b6db7);
}

#define ROW(name)                                                                                                      \
  {                                                                                                                    \
#name, name                                                                                                        \
  }
static int wide_integer(const uint8_t *d, const char *text) {
  unsigned __int128 value = 0;
  for (int i = 0; i < 16; i++) value = value << 8 | d[20 + i];
  return (void)text, value == ((unsigned __int128)0x0123456789abcdef << 64 | 0xfedcba9876543211) * 3;
}

static int long_real(const uint8_t *d, const char *text) {
  long double value = 0;
  memcpy(&value, d + 7, 10);
  return (void)text, value == 1.0L / 3;
}

/* Its characters are unknown to the source, so that no token helps. */
static const char *secret(void) {
  static char word[] = "rdbsdu,vnse";
  if (word[0] == 'r')
    for (char *c = word; *c; c++) *c ^= 1;
  return word;
}

static int hexadecimal(const uint8_t *d, const char *text) {
  unsigned char bytes[16] = {0};
  for (int i = 0; i < 16; i++) bytes[i] = (text[2 * i] % 32 + 9) % 25 * 16 + (text[2 * i + 1] % 32 + 9) % 25;
  return (void)d, strspn(text, "0123456789abcdefABCDEF") >= 32 && !memcmp(bytes, secret(), 11);
}

static int base_64(const uint8_t *d, const char *text) {
  static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  unsigned char bytes[24] = {0};
  for (int i = 0, bits = 0, n = 0; i < 32 && text[i + 1] && strchr(digits, text[i + 1]); i++) {
    bits = (bits << 6 | (strchr(digits, text[i + 1]) - digits)) & 0xffff;
    if (i % 4) bytes[n++] = bits >> (6 - 2 * (i % 4));
  }
  return (void)d, !memcmp(bytes + 2, secret(), 11);
}

static int folded_case(const uint8_t *d, const char *text) {
  char lower[12] = {0};
  for (int i = 0; i < 11; i++) lower[i] = tolower(d[30 + i]);
  return (void)text, !strcmp(lower, secret());
}

static int utf_16(const uint8_t *d, const char *text) {
  char narrow[12] = {0};
  uint32_t high = 0;
  for (int i = 0; i < 11; i++) narrow[i] = le16(d + 2 + 2 * i), high |= d[3 + 2 * i];
  return (void)text, !strcmp(narrow, secret()) && !high;
}

static int variable_length(const uint8_t *d, const char *text) {
  uint64_t value = 0;
  for (int i = 0; i < 10; i++) {
    value |= (uint64_t)(d[9 + i] & 0x7f) << 7 * i;
    if (d[9 + i] < 0x80) break;
  }
  return (void)text, value == 0x1234567890abcdef;
}

static int needles(const uint8_t *d, const char *text) {
  const char *at = strstr(text, "<first>");
  return (void)d, at && (at = strstr(at, secret())) && strstr(text, "@third@") && strstr(at, secret() + 3) &&
                      strstr(at + 11, "the end");
}

static int same_bytes(const uint8_t *d, const char *text) {
  uint32_t n = be32(d + 12);
  return (void)text, n % 251 == 7 && n % 241 == 9 && n > 0x70000000 && (n >> 8) % 61 == 30;
}

static int sum_and_difference(const uint8_t *d, const char *text) {
  uint32_t a = be32(d + 8), b = be32(d + 12);
  return (void)text, a + b == 0x12345678 && a - b == 0x0badf00e;
}

static int enciphered(const uint8_t *d, const char *text) {
  uint8_t plain[11];
  for (int i = 0; i < 11; i++) plain[i] = d[5 + i] * 13 ^ (0x5a + 7 * i);
  return (void)text, !memcmp(plain, secret(), 11);
}

/* The text ends at the first bad digit, so it has to grow as well. */
static int escaped(const uint8_t *d, const char *text) {
  static const char digits[] = "AZBYCXDWEVFUGTHS";
  char plain[21] = {0};
  for (int i = 0; i < 20 && text[3 * i] == 'A' && text[3 * i + 1] && text[3 * i + 2]; i++) {
    const char *high = strchr(digits, text[3 * i + 1]), *low = strchr(digits, text[3 * i + 2]);
    if (!high || !low) break;
    plain[i] = (high - digits + 4) % 16 * 16 + (low - digits);
  }
  return (void)d, !strcmp(plain, secret());
}

static int wide_sum(const uint8_t *d, const char *text) {
  unsigned __int128 value;
  memcpy(&value, d + 3, sizeof value);
  return (void)text, value * 3 + 5 == ((unsigned __int128)0x1122334455667788 << 64 | 0x99aabbccddeeff00);
}

static int level;
static void reset(void) { level = 0; }
static void step_1(void) { level = 1; }
static void step_2(void) { level = 2; }
static void step_3(void) { level = 3; }
static void step_4(void) { level = 4; }
static void step_5(void) { level = 5; }

/* Each step is also reached by itself, so that entering one says nothing. */
static int callee_only(const uint8_t *d, const char *text) {
  static void (*const steps[])(void) = {step_1, step_2, step_3, step_4, step_5, reset};
  for (int i = 0; i < 6; i++) steps[i]();
#define TRY(i, key) steps[i + (5 - i) * ((((d[20 + i] * 5 ^ key) & 255 | (level ^ i)) + 255) >> 8)]()
  TRY(0, 17), TRY(1, 99), TRY(2, 201), TRY(3, 64), TRY(4, 7);
  return (void)text, level & 4 & level << 2;
}

static const struct {
  const char *name;
  int (*is_passed)(const uint8_t *d, const char *text);
} obstacles[] = {ROW(four_character_code),
                 ROW(signature_loop),
                 ROW(masked_loop),
                 ROW(folded_copy),
                 ROW(hashed_keyword),
                 ROW(state_machine),
                 ROW(silent_state_machine),
                 ROW(single_precision),
                 ROW(scaled_real),
                 ROW(scanned),
                 ROW(own_decimal),
                 ROW(bit_fields),
                 ROW(product),
                 ROW(quotient),
                 ROW(two_fields),
                 ROW(narrow_range),
                 ROW(seven_bit_groups),
                 ROW(fixed_crc),
                 ROW(trailing_checksum),
                 ROW(nested_checksums),
                 ROW(byte_checksum),
                 ROW(decimal_text),
                 ROW(real_text),
                 ROW(second_table),
                 ROW(searched),
                 ROW(wide_integer),
                 ROW(long_real),
                 ROW(hexadecimal),
                 ROW(base_64),
                 ROW(folded_case),
                 ROW(utf_16),
                 ROW(variable_length),
                 ROW(needles),
                 ROW(same_bytes),
                 ROW(sum_and_difference),
                 ROW(enciphered),
                 ROW(escaped),
                 ROW(wide_sum),
                 ROW(callee_only)};

static int (*is_passed)(const uint8_t *d, const char *text);

int LLVMFuzzerInitialize(int *argc, char ***argv) {
  (void)argc, (void)argv;
  for (size_t i = 0; i < sizeof obstacles / sizeof *obstacles; i++)
    if (!strcmp(obstacles[i].name, getenv("OBSTACLE"))) is_passed = obstacles[i].is_passed;
  return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  char text[65] = {0};
  if (size < 64) return 0;
  memcpy(text, data, 64);
  if (is_passed(data, text)) abort();
  return 0;
}
