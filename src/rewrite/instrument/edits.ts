import type { Span, Tokens } from "../lex/tokens.js";
import type { Columns } from "./columns.js";

const BEFORE = 0;
const INSTEAD = 1;
const AFTER = 2;

/** Changes to the source, token by token. Texts given for the same place appear in the order they were given. */
export class Edits {
  private readonly tokens: Tokens;
  /** By three times the token, plus the side. */
  private readonly texts = new Map<number, string>();

  constructor(
    tokens: Tokens,
    private readonly columns?: Columns,
  ) {
    this.tokens = tokens;
  }

  /** For new text that stands in for `token`: what to put before it, so that a report points there. */
  placeOf(token: number): string {
    return this.columns?.moveTo(token) ?? "";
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
    this.keepColumns();
    for (const key of Int32Array.from(this.texts.keys()).sort()) {
      const [token, side] = [Math.floor(key / 3), key % 3];
      const offset = side === AFTER ? this.tokens.end(token) : this.tokens.starts[token];
      pieces.push(source.slice(copied, offset), this.texts.get(key) ?? "");
      copied = side === INSTEAD ? this.tokens.end(token) : offset;
    }
    pieces.push(source.slice(copied));
    return pieces.join("");
  }

  /** A token needs no moving if it follows the last as it did in the source, with nothing put between. */
  private keepColumns(): void {
    const { columns, tokens, texts } = this;
    let last = -1;
    for (const token of columns?.placedTokens ?? []) {
      const shift = (at: number): number => tokens.starts[at] - (columns?.columnOf(at) ?? 0);
      let isInPlace = last >= 0 && last < token && shift(last) === shift(token);
      for (let key = last * 3 + INSTEAD; isInPlace && key < token * 3 + INSTEAD; key++) isInPlace = !texts.has(key);
      if (!isInPlace) this.before(token, this.placeOf(token));
      last = token;
    }
  }

  private add(key: number, text: string): void {
    this.texts.set(key, (this.texts.get(key) ?? "") + text);
  }
}
