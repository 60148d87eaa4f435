const EVERY_STANDARD = `auto break case char const continue default do double else enum extern float for goto if int long
  register return short signed sizeof static struct switch typedef union unsigned void volatile while _Alignas _Atomic
  _BitInt _Bool _Complex _Defer _Generic _Noreturn _Static_assert _Thread_local __attribute__ __auto_type __declspec
  __extension__ __int128 __label__ BunnySkip BunnySnoop`;

/** The parser knows each keyword by one spelling, and does not tell apart those that it treats alike. */
const OTHER_SPELLINGS: Record<string, string> = {
  _Alignof: "_Alignof __alignof __alignof__ _Countof",
  _BitInt: "_ExtInt",
  _Complex: "__complex __complex__",
  _Thread_local: "__thread",
  __attribute__: "__attribute",
  __int128: "__int128__",
  __real__: "__real __real__ __imag __imag__",
  asm: "__asm __asm__",
  const: "__const __const__",
  inline: "__inline __inline__",
  restrict: "__restrict __restrict__ _Nonnull _Nullable _Nullable_result _Null_unspecified __seg_fs __seg_gs",
  signed: "__signed __signed__",
  typeof: "__typeof __typeof__ __typeof_unqual __typeof_unqual__",
  volatile: "__volatile __volatile__",
};

/** What the -std= option changes for the rewriter. Without one, compilers speak a recent GNU C. */
export interface Dialect {
  gnu: boolean;
  c99: boolean;
  c23: boolean;
}

export function dialectOf(standard = "gnu17"): Dialect {
  return {
    gnu: standard.startsWith("gnu"),
    c99: !/(89|90|199409)$/.test(standard),
    c23: /(2[3-9xy]|2024)$/.test(standard),
  };
}

/**
 * Maps each keyword to the spelling the parser uses. The words that C23 adds are missing on purpose: whether they are
 * keywords depends on the compiler's version too, so the parser takes them as such unless the unit declares them.
 */
export function keywordsOf({ gnu, c99, c23 }: Dialect): Map<string, string> {
  const words = EVERY_STANDARD.split(/\s+/);
  if (gnu) words.push("asm");
  if (gnu || c23) words.push("typeof");
  if (gnu || c99) words.push("inline");
  if (c99) words.push("restrict");
  const keywords = new Map(words.map((word) => [word, word]));
  for (const [keyword, spellings] of Object.entries(OTHER_SPELLINGS)) {
    for (const spelling of spellings.split(" ")) keywords.set(spelling, keyword);
  }
  return keywords;
}
