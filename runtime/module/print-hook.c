/* The runtime's weak definition of this hook loses to that of clang's sanitizers, as in leak-options.c. */
void bunny_copy_report(const char *text) __attribute__((visibility("hidden")));

__attribute__((visibility("default"))) void __sanitizer_on_print(const char *text) { bunny_copy_report(text); }
