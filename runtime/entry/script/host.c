/* The runtime as a Node addon, for targets written in JavaScript. src/execute/script-host.ts holds the loop. It loads
 * this globally, so that the user's instrumented addons find the runtime as they would in an executable. */
#include "../entry.h"

#include <fcntl.h>
#include <node_api.h>
#include <stdlib.h>
#include <unistd.h>

enum { MOST_ARGUMENTS = 256 };

const bool bunny_has_driver = true;

static napi_value serve(napi_env env, napi_callback_info info) {
  (void)info;
  if (bunny_connect() != BUNNY_SERVING) {
    napi_throw_error(env, NULL, "This program is started by Bunny, to run JavaScript targets.");
    return NULL;
  }
  bunny_start_workers(BUNNY_TRAIT_SCRIPT);
  return NULL;
}

static napi_value begin(napi_env env, napi_callback_info info) {
  (void)info;
  size_t size;
  const uint8_t *data = bunny_begin_input(&size);
  data = bunny_join_parts(data, &size);
  napi_value copy = NULL;
  napi_create_buffer_copy(env, size, data, NULL, &copy);
  return copy;
}

static napi_value first_argument(napi_env env, napi_callback_info info) {
  size_t count = 1;
  napi_value value = NULL;
  napi_get_cb_info(env, info, &count, &value, NULL, NULL);
  return value;
}

static napi_value end(napi_env env, napi_callback_info info) {
  int32_t result = 0;
  napi_get_value_int32(env, first_argument(env, info), &result);
  bunny_end_input(bunny_verdict_of(result));
  return NULL;
}

static napi_value fail(napi_env env, napi_callback_info info) {
  (void)env, (void)info;
  bunny_note_crash();
  return NULL;
}

/* Takes the command as one buffer, with a NUL after each word. */
static napi_value restart(napi_env env, napi_callback_info info) {
  void *command;
  size_t size, count = 0;
  char *words[MOST_ARGUMENTS + 1] = {0};
  if (napi_get_buffer_info(env, first_argument(env, info), &command, &size) == napi_ok) {
    for (size_t i = 0; i < size && count < MOST_ARGUMENTS; i++)
      if (i == 0 || ((char *)command)[i - 1] == 0) words[count++] = (char *)command + i;
    /* Node has marked them to be closed. */
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++) fcntl(fd, F_SETFD, 0);
    setenv("BUNNY_CHANNEL", "serve", 1);
    if (count > 0) execv(words[0], words);
  }
  napi_throw_error(env, NULL, "Cannot start Node again.");
  return NULL;
}

NAPI_MODULE_INIT() {
  const napi_property_descriptor functions[] = {
      {.utf8name = "serve", .method = serve},     {.utf8name = "begin", .method = begin},
      {.utf8name = "end", .method = end},         {.utf8name = "fail", .method = fail},
      {.utf8name = "restart", .method = restart},
  };
  napi_define_properties(env, exports, sizeof functions / sizeof *functions, functions);
  return exports;
}
