import type { Random } from "../random.js";

const MOST_TOKENS = 1 << 16;

/** Past this, a call into Node is quicker. */
const LONGEST_BY_LOOP = 256;

export function bytesOf(token: string): Uint8Array {
  const bytes = new Uint8Array(token.length);
  if (token.length > LONGEST_BY_LOOP) Buffer.from(bytes.buffer).write(token, "latin1");
  else for (let index = 0; index < token.length; index++) bytes[index] = token.charCodeAt(index);
  return bytes;
}

export function textOf(bytes: Uint8Array): string {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("latin1");
}

/** Tokens to draw from, each once. A token is written with one character per byte. */
export class TokenSet {
  readonly tokens: Uint8Array[] = [];
  private readonly known = new Set<string>();

  /** Returns whether the token is new. */
  add(token: string): boolean {
    if (token === "" || this.known.has(token) || this.known.size >= MOST_TOKENS) return false;
    this.known.add(token);
    this.tokens.push(bytesOf(token));
    return true;
  }

  pick(random: Random): Uint8Array | undefined {
    return this.tokens.length > 0 ? random.pick(this.tokens) : undefined;
  }
}
