/* Which sanitizers the program has, and what settings it has compiled in for them. */
#include "faults.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define WEAK __attribute__((weak))
/* Not their `init` functions: tools take a program that names one of those for a sanitized one. */
WEAK void __asan_get_report_pc(void), __hwasan_tag_memory(void), __msan_unpoison(void), __tsan_acquire(void),
    __lsan_do_leak_check(void);
WEAK int __sanitizer_get_ownership(const volatile void *block);
/* clang's other sanitizers hold all of UBSan's functions, used or not. So the link says when it is on. */
extern const bool bunny_has_ubsan WEAK;

typedef const char *text_hook(void);
WEAK text_hook __asan_default_options, __lsan_default_options, __ubsan_default_options, __msan_default_options,
    __tsan_default_options, __asan_default_suppressions, __lsan_default_suppressions, __tsan_default_suppressions;

const char bunny_no_leak_check[] = "detect_leaks=0";

uint32_t bunny_sanitizers(void) {
  return (__asan_get_report_pc || __hwasan_tag_memory ? BUNNY_SANITIZER_ADDRESS : 0) |
         (__msan_unpoison ? BUNNY_SANITIZER_MEMORY : 0) | (__tsan_acquire ? BUNNY_SANITIZER_THREAD : 0) |
         (__lsan_do_leak_check ? BUNNY_SANITIZER_LEAK : 0) | (&bunny_has_ubsan ? BUNNY_SANITIZER_UNDEFINED : 0);
}

bool bunny_is_heap_watched(void) {
  if (!__sanitizer_get_ownership) return false;
  void *block = calloc(1, 1);
  bool is_watched = __sanitizer_get_ownership(block);
  free(block);
  return is_watched;
}

static const char *users_text(text_hook *hook) {
  const char *text = hook ? hook() : NULL;
  return text && text != bunny_no_leak_check ? text : "";
}

bool bunny_publish_built_in_options(void) {
  /* In the order of VARIABLES in src/execute/environment.ts. */
  text_hook *const options[] = {__asan_default_options, __lsan_default_options, __ubsan_default_options,
                                __msan_default_options, __tsan_default_options};
  bool has_any = false;
  for (size_t i = 0; bunny_sanitizers() && i < sizeof options / sizeof *options; i++)
    has_any |= snprintf(bunny_shared->built_in_options[i], BUNNY_MAX_OPTIONS, "%s", users_text(options[i])) > 0;
  return has_any;
}

bool bunny_has_built_in_suppressions(void) {
  /* The sanitizers' own weak definitions return nothing. */
  return bunny_sanitizers() && (*users_text(__asan_default_suppressions) || *users_text(__lsan_default_suppressions) ||
                                *users_text(__tsan_default_suppressions));
}

/* A sanitizer calls this with all that it has just written to stderr, wherever that leads by now. */
void bunny_copy_report(const char *text) {
  int fd = bunny_report_fd();
  size_t length = 0;
  while (((const volatile char *)text)[length]) length++;
  if (fd != STDERR_FILENO && write(fd, text, length) < 0) return;
}

BUNNY_EXPORT WEAK void __sanitizer_on_print(const char *text) { bunny_copy_report(text); }
