import { bytesOf, integerLiteral, unitsOf } from "./lex/literals.js";
import type { Span, Tokens } from "./lex/tokens.js";
import type { Global } from "./parse/syntax.js";
import type { Token } from "./site-table.js";

/** In bytes: of a literal in a function, of all that one file-scope object gives, and of all for one function. */
const LITERAL_LIMIT = 256;
const OBJECT_LIMIT = 4096;
const FUNCTION_LIMIT = 16384;

/** Their strings are for the compiler or for a reader of the source, and no input has to match them. */
const IGNORED_GROUP = /^(_*assert\w*|_Static_assert|static_assert|__attribute(__)?|_*asm_*|__volatile__|volatile)$/;

/** Distinct tokens, up to a total length. */
class Harvest {
  readonly tokens = new Set<Token>();
  room: number;

  constructor(room: number) {
    this.room = room;
  }

  add(token: Token): void {
    if (token === "" || this.tokens.has(token)) return;
    this.room -= token.length;
    if (this.room >= 0) this.tokens.add(token);
  }
}

/** Finds the bytes that each function's source looks for. */
export class Dictionary {
  private readonly tokens: Tokens;
  private readonly globals: Map<number, Global>;
  private readonly fileNames: Set<string>;
  /** What each file-scope initialiser holds itself, and which other objects it names. */
  private readonly scanned = new Map<Span, { strings: Token[]; named: Span[] }>();
  private readonly objects = new Map<Span, Token[]>();

  constructor(tokens: Tokens, globals: Map<number, Global>) {
    this.tokens = tokens;
    this.globals = globals;
    this.fileNames = new Set(tokens.files.flatMap(({ name }) => [name, name.slice(name.lastIndexOf("/") + 1)]));
  }

  ofFunction(body: Span): Token[] {
    const harvest = new Harvest(FUNCTION_LIMIT);
    const { strings, named } = this.scan(body, LITERAL_LIMIT);
    for (const token of strings) harvest.add(token);
    for (const initializer of named) for (const token of this.ofObject(initializer)) harvest.add(token);
    return [...harvest.tokens];
  }

  private ofObject(initializer: Span): Token[] {
    const cached = this.objects.get(initializer);
    if (cached) return cached;
    const harvest = new Harvest(OBJECT_LIMIT);
    const reached = new Set([initializer]);
    for (const span of reached) {
      const found = this.scanned.get(span) ?? this.scan(span, OBJECT_LIMIT);
      this.scanned.set(span, found);
      for (const token of found.strings) if (harvest.room > 0) harvest.add(token);
      // No more objects than could each give a byte: a long linked list must not be walked once for every member.
      for (const other of found.named) if (harvest.room > 0 && reached.size < OBJECT_LIMIT) reached.add(other);
    }
    const tokens = [...harvest.tokens];
    this.objects.set(initializer, tokens);
    return tokens;
  }

  private scan({ first, last }: Span, limit: number): { strings: Token[]; named: Span[] } {
    const { tokens } = this;
    const strings: Token[] = [];
    const named = new Set<Span>();
    for (let token = first; token <= last; token++) {
      const kind = tokens.kind(token);
      if (kind === "string") {
        let text = bytesOf(tokens.text(token));
        while (tokens.kind(token + 1) === "string") text += bytesOf(tokens.text(++token));
        if (!this.fileNames.has(text)) strings.push(text.slice(0, limit));
      } else if (kind === "{") {
        const text = this.characterList(token);
        if (text) strings.push(text.slice(0, OBJECT_LIMIT));
      } else if (kind === "(") {
        if (IGNORED_GROUP.test(tokens.text(token - 1))) token = tokens.partners[token];
      } else if (kind === "identifier" && tokens.kind(token - 1) !== "." && tokens.kind(token - 1) !== "->") {
        const initializer = this.globals.get(tokens.symbols[token])?.initializer;
        if (initializer) named.add(initializer);
      }
    }
    return { strings, named: [...named] };
  }

  /** The bytes of a list such as `{ 0x89, 'P', 'N', 'G' }`. Without a character constant it is only a table. */
  private characterList(opening: number): Token | undefined {
    const { tokens } = this;
    const closing = tokens.partners[opening];
    let hasCharacter = false;
    for (let token = opening + 1; token < closing; token += 2) {
      const kind = tokens.kind(token);
      if ((kind !== "character" && kind !== "number") || (token + 1 < closing && tokens.kind(token + 1) !== ","))
        return undefined;
      hasCharacter ||= kind === "character";
    }
    if (!hasCharacter) return undefined;
    const bytes: number[] = [];
    for (let token = opening + 1; token < closing; token += 2) {
      const text = tokens.text(token);
      bytes.push(tokens.kind(token) === "character" ? unitsOf(text)[0] : Number(integerLiteral(text)?.value));
    }
    return bytes.every((byte) => byte < 256) ? Buffer.from(bytes).toString("latin1").replace(/\0+$/, "") : undefined;
  }
}
