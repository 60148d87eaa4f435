import type { Span, Tokens } from "../lex/tokens.js";

const BEFORE = 0;
const INSTEAD = 1;
const AFTER = 2;

/** Changes to the source, token by token. Texts given for the same place appear in the order they were given. */
export class Edits {
  private readonly tokens: Tokens;
  /** By three times the token, plus the side. */
  private readonly texts = new Map<number, string>();

  constructor(tokens: Tokens) {
    this.tokens = tokens;
  }

  before(token: number, text: string): void {
    this.add(token * 3 + BEFORE, text);
  }

  after(token: number, text: string): void {
    this.add(token * 3 + AFTER, text);
  }

  replace(token: number, text: string): void {
    this.texts.set(token * 3 + INSTEAD, text);
  }

  /** Leaves the white space between the tokens, and so the line numbers. */
  remove({ first, last }: Span): void {
    for (let token = first; token <= last; token++) this.replace(token, " ");
  }

  applyTo(source: string): string {
    const pieces: string[] = [];
    let copied = 0;
    for (const key of Int32Array.from(this.texts.keys()).sort()) {
      const [token, side] = [Math.floor(key / 3), key % 3];
      const offset = side === AFTER ? this.tokens.end(token) : this.tokens.starts[token];
      pieces.push(source.slice(copied, offset), this.texts.get(key) ?? "");
      copied = side === INSTEAD ? this.tokens.end(token) : offset;
    }
    pieces.push(source.slice(copied));
    return pieces.join("");
  }

  private add(key: number, text: string): void {
    this.texts.set(key, (this.texts.get(key) ?? "") + text);
  }
}
