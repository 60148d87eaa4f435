/* Bunny's two keywords, which this header lets any compiler accept, and named fuzz targets.
 *
 *   int checksum(const char *text) BunnySkip { ... }    leaves the function uninstrumented
 *   BunnySnoop table[0];                                makes an integer's value part of the feedback
 *
 * Without the rewriter BunnySkip means nothing, and BunnySnoop evaluates its operand and discards it.
 */
#ifndef BUNNY_H
#define BUNNY_H

#ifndef __BUNNY_REWRITING__

#define BunnySkip

/* A cast to void would take only the first operand of `a + b`; an assignment takes the whole expression. */
#ifdef __cplusplus
struct BunnySnoopSink {
#if defined(__GNUC__) && defined(__x86_64__) && defined(__LP64__)
  /* An instruction that does nothing, and that the rewriter of assembly looks for. */
  template <typename Value>
  __attribute__((always_inline)) static void mark(const Value &value, int, char (*)[sizeof(Value() % 1)] = __null) {
    __asm__ volatile("{nopl 1112755792(%0)|}" : : "r"(static_cast<long>(value)) : "cc");
  }
  template <typename Value> __attribute__((always_inline)) static void mark(const Value &, long) {}
  template <typename Value> __attribute__((always_inline)) void operator=(const Value &value) const { mark(value, 0); }
#else
  template <typename Value> void operator=(const Value &) const {}
#endif
};
#define BunnySnoop BunnySnoopSink() =
#elif defined(__GNUC__)
#define BunnySnoop *__extension__(long double[1]){0} =
#else
#define BunnySnoop (long double){0} =
#endif

#endif

#ifdef __GNUC__
#ifdef __cplusplus
extern "C" {
#endif

/* Spelled without the C library's headers: this one may come before a file's own feature macros. */
struct bunny_fuzz_target {
  const char *name;
  int (*init)(int *argc, char ***argv);
  int (*run)(const unsigned char *data, __SIZE_TYPE__ size);
  struct bunny_fuzz_target *next;
};

/* For the macro's use only. */
__attribute__((visibility("default"))) void bunny_add_fuzz_target(struct bunny_fuzz_target *target);

#ifdef __cplusplus
}
#endif

/* Declares a target, which the program runs when the environment has FUZZER=name. `init` runs once, returns zero, and
 * may be null. `run` gets each input, and returns zero, or 1 or -1 to keep the input out of the corpus. */
#define BUNNY_FUZZ_TARGET(init, run, name)                                                                             \
  __attribute__((constructor)) static void bunny_declare_##name(void) BunnySkip {                                      \
    static struct bunny_fuzz_target bunny_target = {#name, init, run, 0};                                              \
    bunny_add_fuzz_target(&bunny_target);                                                                              \
  }

#endif
#endif
