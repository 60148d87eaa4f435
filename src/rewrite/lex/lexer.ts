import { RewriteError } from "../errors.js";
import { type Dialect, keywordsOf } from "./keywords.js";
import { bytesOf } from "./literals.js";
import { SymbolTable } from "./symbols.js";
import { Tokens } from "./tokens.js";

const code = (character: string): number => character.charCodeAt(0);
const NEWLINE = code("\n");
const BACKSLASH = code("\\");
const DOUBLE_QUOTE = code('"');
const QUOTE = code("'");
const DOT = code(".");
const SLASH = code("/");
const STAR = code("*");
const HASH = code("#");

/** Whether each byte matches. */
function byteSet(pattern: RegExp): Uint8Array {
  return Uint8Array.from({ length: 256 }, (_, byte) => Number(pattern.test(String.fromCharCode(byte))));
}

const SPACE = byteSet(/[ \t\r\f\v]/);
const DIGIT = byteSet(/\d/);
/** The backslash is for universal character names, and the high bytes are for UTF-8. */
const WORD = byteSet(/[\w$\\\x80-\xff]/);
const LONE_PUNCTUATOR = byteSet(/[()[\]{};,?~]/);

const NUMBER = /\.?\d(?:[eEpP][+-]|'\w|[\w.])*/y;
const PUNCTUATOR = /\.\.\.|<<=?|>>=?|->|\+\+|--|&&|\|\||<[:%]|[:%]>|[-+*/%&|^<>=!]=?|[.:]/y;
const LITERAL_PREFIX = /^(?:u8|[uUL])?R?$/;
const LINE_MARKER = /^#\s*(?:line\s+)?(\d+)(?:\s+(".*")([ \d]*))?/;
const EMBED = /#[ \t]*embed\b/y;
const DIRECTIVE_TEXT = /(?:"(?:\\.|[^"\\\n])*"|\/\/.*|\/\*[^]*?\*\/|\\\r?\n|[^\n])*/y;

const DIGRAPHS: Partial<Record<string, string>> = { "<:": "[", ":>": "]", "<%": "{", "%>": "}" };
const CLOSERS: Partial<Record<string, string>> = { "(": ")", "[": "]", "{": "}" };
const SKIP_COMMENT = "/*BunnySkip*/";

/** Splits preprocessed C into tokens, following its line markers and pairing its brackets. */
export function lex(source: string, dialect: Dialect): Tokens {
  return new Lexer(source, dialect).run();
}

class Lexer {
  private readonly source: string;
  private readonly dialect: Dialect;
  private readonly keywords: Map<string, string>;
  private readonly tokens: Tokens;
  private readonly symbols: SymbolTable;
  private readonly fileIndexes = new Map<string, number>();
  private readonly openBrackets: number[] = [];
  private file = 0;
  private line = 1;

  constructor(source: string, dialect: Dialect) {
    this.source = source;
    this.dialect = dialect;
    this.keywords = keywordsOf(dialect);
    this.tokens = new Tokens((source.length >> 2) + 16);
    this.tokens.files.push({ name: "<stdin>", system: false });
    this.symbols = new SymbolTable(source, this.tokens.spellings);
  }

  run(): Tokens {
    const { source, tokens } = this;
    let at = source.startsWith("\xef\xbb\xbf") ? 3 : 0;
    while (at < source.length) {
      const byte = source.charCodeAt(at);
      if (SPACE[byte]) at++;
      else if (byte === NEWLINE) {
        this.line++;
        at++;
      } else if (byte === HASH) at = this.directive(at);
      else if (byte === SLASH && this.startsComment(at)) at = this.comment(at);
      else at = this.token(at, byte);
    }
    const unclosed = this.openBrackets.pop();
    if (unclosed !== undefined) {
      throw new RewriteError(`'${tokens.text(unclosed)}' is never closed`, tokens.place(unclosed));
    }
    this.push(source.length, source.length, "end");
    return tokens;
  }

  /** This and the methods like it return the offset after what they have read. */
  private token(start: number, byte: number): number {
    if (LONE_PUNCTUATOR[byte]) return this.push(start, start + 1, "punctuator");
    if (DIGIT[byte] || (byte === DOT && DIGIT[this.source.charCodeAt(start + 1)])) {
      return this.push(start, this.match(NUMBER, start), "number");
    }
    if (WORD[byte]) return this.word(start);
    if (byte === DOUBLE_QUOTE || byte === QUOTE) return this.quoted(start, start);
    return this.push(start, this.match(PUNCTUATOR, start), "punctuator");
  }

  private word(start: number): number {
    const { source } = this;
    let end = start + 1;
    while (end < source.length && WORD[source.charCodeAt(end)]) end++;
    const next = source.charCodeAt(end);
    if ((next === DOUBLE_QUOTE || next === QUOTE) && LITERAL_PREFIX.test(source.slice(start, end))) {
      return source[end - 1] === "R" ? this.rawString(start, end) : this.quoted(start, end);
    }
    return this.push(start, end, "identifier");
  }

  private quoted(start: number, opening: number): number {
    const { source } = this;
    const quote = source.charCodeAt(opening);
    for (let at = opening + 1; at < source.length; at++) {
      const byte = source.charCodeAt(at);
      if (byte === quote) return this.push(start, at + 1, quote === QUOTE ? "character" : "string");
      if (byte === NEWLINE) break;
      if (byte === BACKSLASH) at++;
    }
    throw this.error("a literal is never closed");
  }

  private rawString(start: number, opening: number): number {
    const terminator = `)${this.source.slice(opening + 1, this.source.indexOf("(", opening))}"`;
    const end = this.find(terminator, opening, "a raw string");
    this.push(start, end, "string");
    return this.countLines(start, end);
  }

  private startsComment(at: number): boolean {
    const next = this.source.charCodeAt(at + 1);
    if (next !== SLASH) return next === STAR;
    // Strict C89 has no line comments: there this is a division sign and then a block comment.
    return this.dialect.gnu || this.dialect.c99 || this.source.charCodeAt(at + 2) !== STAR;
  }

  private comment(start: number): number {
    const { source } = this;
    if (source.startsWith(SKIP_COMMENT, start)) return this.push(start, start + SKIP_COMMENT.length, "BunnySkip");
    if (source.charCodeAt(start + 1) === STAR) return this.countLines(start, this.find("*/", start + 2, "a comment"));
    let end = source.indexOf("\n", start);
    while (end >= 0 && /\\\r?$/.test(source.slice(end - 2, end))) end = source.indexOf("\n", end + 1);
    return this.countLines(start, end < 0 ? source.length : end);
  }

  private directive(start: number): number {
    const { tokens } = this;
    EMBED.lastIndex = start;
    if (EMBED.test(this.source)) return this.embed(start);
    const end = this.countLines(start, this.match(DIRECTIVE_TEXT, start));
    const text = this.source.slice(start, end);
    const marker = LINE_MARKER.exec(text);
    if (marker) {
      // The newline that ends the marker is still to be counted.
      this.line = Number(marker[1]) - 1;
      if (marker[2]) this.enterFile(marker[2], marker[3]);
    } else if (/^#\s*pragma\b/.test(text)) {
      tokens.pragmas.set(tokens.count, `${tokens.pragmas.get(tokens.count) ?? ""}${text}\n`);
    }
    return end;
  }

  /** gcc keeps a long #embed in its output, with the bytes in base64 over many lines. It stands for a list of numbers. */
  private embed(start: number): number {
    const line = this.source.slice(start, this.match(DIRECTIVE_TEXT, start));
    const isOpen = line.includes("base64") && !line.includes(")");
    const end = isOpen ? this.find(")", start, "#embed") : start + line.length;
    this.push(start, start + 1, "embed");
    return this.countLines(start, end);
  }

  /** Only a file's first marker says if it is a system header: gcc flags expansions of system macros in the same way. */
  private enterFile(literal: string, flags: string): void {
    let index = this.fileIndexes.get(literal);
    if (index === undefined) {
      const name = Buffer.from(bytesOf(literal), "latin1").toString();
      index = this.tokens.files.push({ name, system: flags.includes("3") }) - 1;
      this.fileIndexes.set(literal, index);
    }
    this.file = index;
  }

  private push(start: number, end: number, category: string): number {
    const { tokens } = this;
    const symbol = this.symbols.intern(start, end);
    if (symbol === tokens.kinds.length) tokens.kinds.push(this.classify(tokens.spellings[symbol], category));
    const token = tokens.count;
    tokens.push(symbol, start, this.file, this.line);
    const kind = tokens.kinds[symbol];
    if (kind === "(" || kind === "[" || kind === "{") this.openBrackets.push(token);
    else if (kind === ")" || kind === "]" || kind === "}") this.closeBracket(token, kind);
    else if (kind === "BunnySkip" || kind === "BunnySnoop") tokens.directives.push(token);
    return end;
  }

  private classify(text: string, category: string): string {
    const kind = category === "punctuator" ? (DIGRAPHS[text] ?? text) : (this.keywords.get(text) ?? category);
    // A string that has been a property name is unique in the engine, which makes the parser's comparisons cheap.
    return kind === category ? category : Object.keys({ [kind]: true })[0];
  }

  private closeBracket(token: number, kind: string): void {
    const opening = this.openBrackets.pop();
    if (opening === undefined || CLOSERS[this.tokens.kind(opening)] !== kind) throw this.error(`unmatched '${kind}'`);
    this.tokens.partners[opening] = token;
  }

  private match(pattern: RegExp, at: number): number {
    pattern.lastIndex = at;
    if (!pattern.test(this.source)) throw this.error(`stray ${JSON.stringify(this.source[at])}`);
    return pattern.lastIndex;
  }

  private find(terminator: string, from: number, what: string): number {
    const at = this.source.indexOf(terminator, from);
    if (at < 0) throw this.error(`${what} is never closed`);
    return at + terminator.length;
  }

  private countLines(start: number, end: number): number {
    for (let at = start; at < end; at++) if (this.source.charCodeAt(at) === NEWLINE) this.line++;
    return end;
  }

  private error(message: string): RewriteError {
    return new RewriteError(message, { file: this.tokens.files[this.file].name, line: this.line });
  }
}
