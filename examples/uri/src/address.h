#ifndef URI_ADDRESS_H
#define URI_ADDRESS_H

#include <stdbool.h>
#include <stdint.h>

/* Each parses all of the text from `at` up to `end`. */
bool parse_ipv4(const char *at, const char *end, uint8_t *address);
bool parse_ipv6(const char *at, const char *end, uint8_t *address);

/* Returns -1 for anything but a hexadecimal digit. */
int hex_value(char digit);

#endif
