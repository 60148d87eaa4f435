/* Lets code that uses Bunny's two keywords compile with any compiler.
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
  template <typename Value> void operator=(const Value &) const {}
};
#define BunnySnoop BunnySnoopSink() =
#elif defined(__GNUC__)
#define BunnySnoop *__extension__(long double[1]){0} =
#else
#define BunnySnoop (long double){0} =
#endif

#endif
#endif
