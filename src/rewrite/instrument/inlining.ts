import type { Outline } from "../parse/parser.js";
import type { FunctionDefinition } from "../parse/syntax.js";
import type { Edits } from "./edits.js";

/** About the longest body that gcc inlines unasked. A higher limit costs build time, and was no faster. */
const MOST_TOKENS = 120;

/**
 * Counters and probes push a small function past the size that gcc inlines unasked, and the calls then cost more than
 * the probes do. `inline` raises that size, and means nothing else on a static function, except that one which only
 * assembly calls may be dropped. clang gains nothing by it.
 */
export function keepInlinable(edits: Edits, { staticKeyword, braces }: FunctionDefinition, outline: Outline): void {
  if (staticKeyword === undefined || outline.assembly.length > 0) return;
  if (braces.last - braces.first <= MOST_TOKENS) edits.after(staticKeyword, " __inline ");
}
