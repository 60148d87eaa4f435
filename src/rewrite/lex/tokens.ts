export interface SourceFile {
  /** As line markers spell it. */
  name: string;
  /** Entered as a system header. */
  system: boolean;
}

/** A token is an index into these columns. The last one is always "end". */
export class Tokens {
  count = 0;
  /** Tokens with the same text share a symbol: an index into `spellings` and `kinds`. */
  symbols: Int32Array = new Int32Array(0);
  starts: Int32Array = new Int32Array(0);
  lines: Int32Array = new Int32Array(0);
  /** Index into `files`. */
  fileIndexes: Int32Array = new Int32Array(0);
  /** For an opening bracket, the token that closes it. */
  partners: Int32Array = new Int32Array(0);

  readonly spellings: string[] = [];
  /** A keyword, a punctuator, "identifier", "number", "character", "string", "embed" or "end". */
  readonly kinds: string[] = [];
  readonly files: SourceFile[] = [];
  /** The #pragma lines that come directly before a token. */
  readonly pragmas = new Map<number, string>();
  /** Every BunnySkip and BunnySnoop, in order. */
  readonly directives: number[] = [];

  constructor(capacity: number) {
    this.resize(capacity);
  }

  push(symbol: number, start: number, file: number, line: number): void {
    if (this.count === this.symbols.length) this.resize(this.count * 2);
    this.symbols[this.count] = symbol;
    this.starts[this.count] = start;
    this.fileIndexes[this.count] = file;
    this.lines[this.count++] = line;
  }

  kind(token: number): string {
    return token < this.count ? this.kinds[this.symbols[token]] : "end";
  }

  text(token: number): string {
    return this.spellings[this.symbols[token]];
  }

  end(token: number): number {
    return this.starts[token] + this.text(token).length;
  }

  file(token: number): SourceFile {
    return this.files[this.fileIndexes[token]];
  }

  place(token: number): { file: string; line: number } {
    return { file: this.file(token).name, line: this.lines[token] };
  }

  private resize(capacity: number): void {
    for (const name of ["symbols", "starts", "lines", "fileIndexes", "partners"] as const) {
      const column = new Int32Array(capacity);
      column.set(this[name]);
      this[name] = column;
    }
  }
}

/** Tokens from `first` to `last`, both included. */
export interface Span {
  first: number;
  last: number;
}
