/* A Node addon that expands run-length encoded data: "RL", then pairs of a count and a byte. It has a bug. */
#include <node_api.h>
#include <string.h>

enum { LONGEST_OUTPUT = 1024 };

/* Returns the length of the output, or -1 if the input is not valid. */
static int decode(const unsigned char *input, size_t size, unsigned char *output) {
  if (size < 2 || memcmp(input, "RL", 2) != 0) return -1;
  int length = 0;
  for (size_t at = 2; at + 1 < size; at += 2) {
    /* This should allow for the run that is about to be added. */
    if (length > LONGEST_OUTPUT) return -1;
    memset(output + length, input[at + 1], input[at]);
    length += input[at];
  }
  return length;
}

static napi_value expand(napi_env env, napi_callback_info info) {
  size_t count = 1, size;
  napi_value argument, result = NULL;
  void *input;
  napi_get_cb_info(env, info, &count, &argument, NULL, NULL);
  if (napi_get_buffer_info(env, argument, &input, &size) != napi_ok) {
    napi_throw_type_error(env, NULL, "expand takes a Buffer");
    return NULL;
  }
  unsigned char output[LONGEST_OUTPUT];
  int length = decode(input, size, output);
  if (length >= 0) napi_create_buffer_copy(env, length, output, NULL, &result);
  return result;
}

NAPI_MODULE_INIT() {
  napi_define_properties(env, exports, 1, &(napi_property_descriptor){.utf8name = "expand", .method = expand});
  return exports;
}
