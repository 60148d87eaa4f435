import { DirectiveError, RewriteError } from "../errors.js";
import type { Span, Tokens } from "../lex/tokens.js";

/**
 * How deep statements, expressions, declarators and initialisers may nest, all counted together. The most demanding
 * expressions fill Node's stack at about 470.
 */
export const NESTING_LIMIT = 320;

const DIRECTIVE_RULES: Partial<Record<string, string>> = {
  BunnySkip: "BunnySkip must come directly before the '{' of a function or a block",
  BunnySnoop: "BunnySnoop must be a statement inside a function, as in 'BunnySnoop value;'",
};

/** A position in the tokens. */
export class Cursor {
  readonly tokens: Tokens;
  position = 0;
  /** The kind of the token at `position`. */
  kind: string;
  /** The directives that were found where they belong. */
  readonly placedDirectives = new Set<number>();
  private depth = 0;

  constructor(tokens: Tokens) {
    this.tokens = tokens;
    this.kind = tokens.kind(0);
  }

  get text(): string {
    return this.tokens.text(this.position);
  }

  get symbol(): number {
    return this.tokens.symbols[this.position];
  }

  at(kind: string): boolean {
    return this.kind === kind;
  }

  peek(distance = 1): string {
    return this.tokens.kind(this.position + distance);
  }

  seek(position: number): void {
    this.position = position;
    this.kind = this.tokens.kind(position);
  }

  /** Returns the token that it passed. */
  advance(): number {
    this.seek(this.position + 1);
    return this.position - 1;
  }

  accept(kind: string): boolean {
    if (this.kind !== kind) return false;
    this.advance();
    return true;
  }

  expect(kind: string): number {
    if (this.kind !== kind) throw this.unexpected(kind === "identifier" ? "a name" : `'${kind}'`);
    return this.advance();
  }

  /** Passes a bracket and all up to its partner. */
  skipGroup(opening: "(" | "[" | "{"): Span {
    const first = this.expect(opening);
    const last = this.tokens.partners[first];
    this.seek(last + 1);
    return { first, last };
  }

  /** Passes all up to the next comma or semicolon outside brackets. */
  skipInitializer(): Span {
    const first = this.position;
    while (this.kind !== "," && this.kind !== ";") {
      if (this.kind === "(" || this.kind === "[" || this.kind === "{") this.skipGroup(this.kind);
      else if (this.kind === "end" || this.kind === "}") throw this.unexpected("';'");
      else this.advance();
    }
    return { first, last: this.position - 1 };
  }

  /** Passes a BunnySkip, if there is one. */
  acceptSkip(): boolean {
    if (this.kind !== "BunnySkip") return false;
    if (this.peek() !== "{") throw this.misplaced(this.position);
    this.placedDirectives.add(this.advance());
    return true;
  }

  /** Every rule that can reach itself again calls this first, and `ascend` last. */
  descend(): void {
    if (++this.depth > NESTING_LIMIT) {
      throw new RewriteError(`nested more than ${NESTING_LIMIT} levels deep`, this.tokens.place(this.position));
    }
  }

  ascend(): void {
    this.depth--;
  }

  unexpected(expected: string): Error {
    if (DIRECTIVE_RULES[this.kind]) return this.misplaced(this.position);
    const found = this.kind === "end" ? "the end of the file" : `'${this.text.slice(0, 40)}'`;
    return new RewriteError(`expected ${expected}, found ${found}`, this.tokens.place(this.position));
  }

  misplaced(directive: number): DirectiveError {
    return new DirectiveError(DIRECTIVE_RULES[this.tokens.kind(directive)] ?? "", this.tokens.place(directive));
  }
}
