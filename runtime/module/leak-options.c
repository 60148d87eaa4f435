/* A build tool that leaks must not fail the build. The runtime says so in a weak __asan_default_options, but clang
 * links its sanitizer first, whose own weak definition then wins. Only a strong one beats that; src/compile/link.ts
 * leaves this one out if the program has its own. */
extern const _Bool bunny_has_driver __attribute__((weak, visibility("hidden")));
extern const char bunny_no_leak_check[] __attribute__((visibility("hidden")));

__attribute__((visibility("default"))) const char *__lsan_default_options(void) {
  return &bunny_has_driver ? "" : bunny_no_leak_check;
}
