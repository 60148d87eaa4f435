import type { Target } from "./target.js";

/** The compilers' coverage callbacks that runtime/module implements, without their common prefix. */
const CALLBACKS = [
  "8bit_counters_init",
  "trace_pc",
  "trace_switch",
  "trace_cmpf",
  "trace_cmpd",
  ...[1, 2, 4, 8].flatMap((size) => [`trace_cmp${size}`, `trace_const_cmp${size}`]),
];

/** Left as calls, these get a probe, or reach a sanitizer's interceptors, which tell us their operands. */
const COMPARISONS = [
  "bcmp",
  "memcmp",
  "memmem",
  "strcasecmp",
  "strcasestr",
  "strcmp",
  "strncasecmp",
  "strncmp",
  "strstr",
];

export const KEEP_COMPARISONS: readonly string[] = COMPARISONS.map((name) => `-fno-builtin-${name}`);

/**
 * Coverage for code that is not rewritten. Link-time optimisation is off for it: gcc would insert no callbacks, and
 * some linkers would place clang's counters after their padding.
 */
export function hookFlags({ compiler }: Target): string[] {
  const coverage =
    compiler === "clang"
      ? ["-fsanitize-coverage=inline-8bit-counters,trace-cmp", "-fno-whole-program-vtables"]
      : ["-fsanitize-coverage=trace-pc,trace-cmp", "-fplt"];
  return [...coverage, "-fno-lto", ...KEEP_COMPARISONS];
}

/**
 * Sanitizer runtimes define the callbacks too, and come first in a link. Under other names ours neither lose to them
 * nor hide them from other libraries, and the linker takes them from their archive only for a module that calls them.
 */
export const HOOK_LINK_FLAG = `-Wl,${CALLBACKS.map((name) => `--wrap=__sanitizer_cov_${name}`).join(",")}`;
