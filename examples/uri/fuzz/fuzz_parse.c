#include "uri.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  struct uri uri;
  uri_parse((const char *)data, size, &uri);
  return 0;
}
