import type { Random } from "./random.js";

const MOST_TOKENS = 1 << 16;

/** A set of tokens to draw from. */
export class Dictionary {
  readonly tokens: Uint8Array[] = [];
  private readonly known = new Set<string>();

  constructor(tokens: Iterable<Uint8Array> = []) {
    for (const token of tokens) this.add(Buffer.from(token).toString("latin1"));
  }

  /** Takes one character per byte. Returns whether the token is new. */
  add(token: string): boolean {
    if (token === "" || this.known.has(token) || this.known.size >= MOST_TOKENS) return false;
    this.known.add(token);
    this.tokens.push(Uint8Array.from(token, (character) => character.charCodeAt(0)));
    return true;
  }

  pick(random: Random): Uint8Array | undefined {
    return this.tokens.length > 0 ? random.pick(this.tokens) : undefined;
  }
}
