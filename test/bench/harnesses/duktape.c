#include "duktape.h"
#include <stddef.h>
#include <stdint.h>
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  duk_context *ctx = duk_create_heap_default();
  duk_pcompile_lstring(ctx, 0, (const char *)data, size);
  duk_destroy_heap(ctx);
  return 0;
}
