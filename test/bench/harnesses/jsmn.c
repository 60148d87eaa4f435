#include <jsmn.h>
#include <stddef.h>
#include <stdint.h>
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  jsmn_parser parser;
  jsmntok_t tokens[128];
  jsmn_init(&parser);
  jsmn_parse(&parser, (const char *)data, size, tokens, 128);
  return 0;
}
