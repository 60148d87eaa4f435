/** Makes tokens out of what the rewriter found in the source. */

const LONGEST_WORD = 32;
const LONGEST_PHRASE = 256;
const LONGEST_PACKED_WORD = 12;
const FORMAT_SPECIFIER = /%[-+ #0!]*[\d*]*(?:\.[\d*]*)?(?:hh?|ll?|[jt])?([a-zA-Z])/g;

/** A literal with something plausible in place of each printf conversion. */
function filledIn(literal: string): string {
  return literal.replaceAll(FORMAT_SPECIFIER, (_, conversion: string) =>
    "diuxXofeg".includes(conversion) ? "1" : "a",
  );
}

/** The literal itself, and its words. */
export function tokensOfLiteral(literal: string): string[] {
  const text = filledIn(literal);
  const words = (text.match(/[A-Za-z_][\w]+/g) ?? []).filter((word) => word.length <= LONGEST_WORD);
  return text.length <= LONGEST_PHRASE && (text.length <= LONGEST_WORD || words.length > 0) ? [text, ...words] : words;
}

/** Generated lexers pack their keywords into one run of letters, often overlapping. Any short part may be one. */
export function* packedWords(literal: string): Generator<string> {
  for (const [run] of literal.matchAll(new RegExp(`[A-Za-z_]{${2 * LONGEST_WORD},}`, "g"))) {
    for (let start = 0; start < run.length; start++) {
      for (let length = 2; length <= LONGEST_PACKED_WORD && start + length <= run.length; length++)
        yield run.slice(start, start + length);
    }
  }
}

/** A constant's bytes in both orders. Small numbers are left to chance, which finds them as quickly. */
export function tokensOfConstant(value: bigint): string[] {
  if (value < 0x100n) return [];
  const digits = value.toString(16);
  const bigEndian = Buffer.from(digits.padStart(digits.length <= 4 ? 4 : digits.length <= 8 ? 8 : 16, "0"), "hex");
  return [bigEndian.toString("latin1"), bigEndian.reverse().toString("latin1")];
}
