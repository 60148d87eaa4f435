#include "address.h"

#include <string.h>

enum { IPV4_SIZE = 4, IPV6_SIZE = 16 };

int hex_value(char digit) {
  if (digit >= '0' && digit <= '9') return digit - '0';
  if (digit >= 'a' && digit <= 'f') return digit - 'a' + 10;
  if (digit >= 'A' && digit <= 'F') return digit - 'A' + 10;
  return -1;
}

bool parse_ipv4(const char *at, const char *end, uint8_t *address) {
  for (int i = 0; i < IPV4_SIZE; i++) {
    if (i > 0 && (at == end || *at++ != '.')) return false;
    const char *first = at;
    int value = 0;
    while (at < end && *at >= '0' && *at <= '9' && at - first < 3) value = value * 10 + (*at++ - '0');
    if (at == first || value > 255) return false;
    address[i] = (uint8_t)value;
  }
  return at == end;
}

/* Groups of up to four hexadecimal digits, with colons between them. One "::" stands for as many zeros as are missing,
 * and the last four bytes may be written as an IPv4 address. */
bool parse_ipv6(const char *at, const char *end, uint8_t *address) {
  uint8_t bytes[IPV6_SIZE];
  size_t size = 0;
  size_t gap = 0;
  bool has_gap = end - at >= 2 && at[0] == ':' && at[1] == ':';
  if (has_gap) at += 2;

  while (at < end) {
    const char *group = at;
    unsigned value = 0;
    while (at < end && hex_value(*at) >= 0 && at - group < 4) value = value * 16 + (unsigned)hex_value(*at++);
    if (at == group) return false;

    if (at < end && *at == '.') {
      /* The bug: a group is checked for room, below, but these four bytes are not. */
      if (!parse_ipv4(group, end, bytes + size)) return false;
      size += IPV4_SIZE;
      break;
    }
    if (size == IPV6_SIZE) return false;
    bytes[size++] = (uint8_t)(value >> 8);
    bytes[size++] = (uint8_t)value;

    if (at == end) break;
    if (*at++ != ':' || at == end) return false;
    if (*at == ':') {
      if (has_gap) return false;
      has_gap = true;
      gap = size;
      at++;
    }
  }

  if (has_gap == (size == IPV6_SIZE)) return false;
  size_t zeros = IPV6_SIZE - size;
  memcpy(address, bytes, gap);
  memset(address + gap, 0, zeros);
  memcpy(address + gap + zeros, bytes + gap, size - gap);
  return true;
}
