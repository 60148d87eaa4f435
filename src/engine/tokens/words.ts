/** Splits text as most languages would: into words, runs of spaces, and single marks. */

export const MARK = 0;
export const WORD = 1;
export const SPACE = 2;

/** How far an edit reads ahead. It must cost no more in a huge input than in a short one. */
export const LONGEST_SCAN = 4096;

export const CLASS_OF: Uint8Array = Uint8Array.from({ length: 256 }, (_, byte) => {
  const character = String.fromCharCode(byte);
  return /[\w$\x80-\xff]/.test(character) ? WORD : /[ \t\r\n]/.test(character) ? SPACE : MARK;
});

/** For an opening bracket, the one that closes it. */
export const CLOSER_OF: Uint8Array = Uint8Array.from({ length: 256 }, (_, byte) => {
  const index = "([{".indexOf(String.fromCharCode(byte));
  return index < 0 ? 0 : ")]}".charCodeAt(index);
});

const IS_CLOSER = Uint8Array.from({ length: 256 }, (_, byte) => Number(byte > 0 && CLOSER_OF.includes(byte)));

function isQuote(byte: number): boolean {
  return byte === 0x22 || byte === 0x27;
}

/** Where the piece that holds `at` starts. The text starts at `start`. */
export function pieceStart(bytes: Uint8Array, start: number, at: number): number {
  const kind = CLASS_OF[bytes[at]];
  if (kind !== MARK) while (at > start && CLASS_OF[bytes[at - 1]] === kind) at--;
  return at;
}

/** Where the piece that holds `at` ends. The text ends at `end`. */
export function pieceEnd(bytes: Uint8Array, at: number, end: number): number {
  const kind = CLASS_OF[bytes[at++]];
  if (kind !== MARK) while (at < end && CLASS_OF[bytes[at]] === kind) at++;
  return at;
}

export function skipSpaces(bytes: Uint8Array, at: number, end: number): number {
  while (at < end && CLASS_OF[bytes[at]] === SPACE) at++;
  return at;
}

/** Where `count` items from `at` end. A bracketed or quoted group is one item, and a phrase stays within its group. */
export function phraseEnd(bytes: Uint8Array, at: number, textEnd: number, count: number): number {
  const end = Math.min(textEnd, at + LONGEST_SCAN);
  for (let depth = 0; count > 0;) {
    const next = skipSpaces(bytes, at, end);
    if (next === end || (IS_CLOSER[bytes[next]] !== 0 && depth-- === 0)) break;
    const byte = bytes[next];
    at = pieceEnd(bytes, next, end);
    if (CLOSER_OF[byte] !== 0) depth++;
    if (isQuote(byte)) {
      let close = at;
      while (close < end && bytes[close] !== byte) close++;
      if (close < end) at = close + 1;
    }
    if (depth === 0) count--;
  }
  return at;
}

/** The same for upper and lower case, and for all numbers. */
export function hashPiece(bytes: Uint8Array, start: number, end: number): number {
  if (bytes[start] >= 0x30 && bytes[start] <= 0x39) return 0;
  let hash = 0;
  for (let at = start; at < end; at++)
    hash = Math.imul(hash ^ (CLASS_OF[bytes[at]] === WORD ? bytes[at] | 0x20 : bytes[at]), 0x9e3779b1);
  return hash >>> 2;
}

export function isWord(token: string): boolean {
  return /^[A-Za-z_]\w+$/.test(token);
}

/** Whether nearly all of it is printable. */
export function looksLikeText(bytes: Uint8Array): boolean {
  // An odd stride meets both halves of wide characters.
  const stride = Math.floor(bytes.length / LONGEST_SCAN) | 1;
  let others = 0;
  for (let at = 0; at < bytes.length; at += stride)
    if (bytes[at] >= 0x7f || (bytes[at] < 0x20 && CLASS_OF[bytes[at]] !== SPACE)) others++;
  return others * stride * 4 <= bytes.length;
}
