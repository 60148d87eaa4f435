class SourceError extends Error {
  readonly file: string;
  readonly line: number;

  constructor(message: string, place: { file: string; line: number }) {
    super(message);
    this.file = place.file;
    this.line = place.line;
  }
}

/** C that the rewriter cannot handle, valid or not. The driver falls back to the compiler's own hooks. */
export class RewriteError extends SourceError {
  override readonly name = "RewriteError";
}

/** A misplaced BunnySkip or BunnySnoop: the user's mistake, which no fallback would mend. */
export class DirectiveError extends SourceError {
  override readonly name = "DirectiveError";
}
