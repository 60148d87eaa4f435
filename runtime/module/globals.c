/* At exit, AddressSanitizer clears the shadow of every global in the program. That takes longer than most runs, and
 * matters only to a library that is unloaded while the process goes on. */
#include <stddef.h>

extern _Bool __bunny_is_exiting __attribute__((weak, visibility("default")));
void __real___asan_unregister_globals(void *globals, size_t count);

/* Visible, or else a link with a shared library that has a copy of its own fails. */
__attribute__((visibility("default"))) void __wrap___asan_unregister_globals(void *globals, size_t count) {
  if (!&__bunny_is_exiting || !__bunny_is_exiting) __real___asan_unregister_globals(globals, count);
}
