const SIMPLE_ESCAPES: Partial<Record<string, number>> = { a: 7, b: 8, e: 27, E: 27, f: 12, n: 10, r: 13, t: 9, v: 11 };
const ESCAPE_OR_CHARACTER = /\\(?:([0-7]{1,3})|x([\da-fA-F]+)|u([\da-fA-F]{4})|U([\da-fA-F]{8})|([^]))|[^]/g;

/** The code units of a string or character literal, prefix and quotes included. Universal names become UTF-8. */
export function unitsOf(literal: string): number[] {
  const quote = literal.search(/["']/);
  if (literal[quote - 1] === "R") {
    return [...Buffer.from(literal.slice(literal.indexOf("(") + 1, literal.lastIndexOf(")")), "latin1")];
  }
  const units: number[] = [];
  for (const match of literal.slice(quote + 1, -1).matchAll(ESCAPE_OR_CHARACTER)) {
    const [, octal, hex, short, long, escaped] = match as (string | undefined)[];
    const universal = short ?? long;
    if (octal) units.push(parseInt(octal, 8));
    else if (hex) units.push(parseInt(hex.slice(-8), 16));
    else if (universal) units.push(...Buffer.from(String.fromCodePoint(Math.min(parseInt(universal, 16), 0x10ffff))));
    else if (escaped) units.push(SIMPLE_ESCAPES[escaped] ?? escaped.charCodeAt(0));
    else units.push(match[0].charCodeAt(0));
  }
  return units;
}

/** A string literal's contents, one byte to a character. A wide character gives its low byte. */
export function bytesOf(literal: string): string {
  if (literal.startsWith('"') && !literal.includes("\\")) return literal.slice(1, -1);
  return Buffer.from(unitsOf(literal)).toString("latin1");
}

export interface IntegerLiteral {
  value: bigint;
  decimal: boolean;
  /** In lower case. */
  suffix: string;
}

/** Undefined for a floating literal. */
export function integerLiteral(literal: string): IntegerLiteral | undefined {
  const match = /^(0x[\da-f]+|0b[01]+|0[0-7]*|[1-9]\d*)([ulijwb]*)$/.exec(literal.toLowerCase().replaceAll("'", ""));
  if (!match) return undefined;
  const [, digits, suffix] = match;
  return { value: BigInt(/^0\d/.test(digits) ? `0o${digits}` : digits), decimal: !digits.startsWith("0"), suffix };
}
