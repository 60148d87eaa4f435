// UndefinedBehaviorSanitizer compiles a column into each check, and no option leaves it out. Preprocessing and probes
// both move tokens along their line, so for such a build each is put back where it stood.
import type { Span, Tokens } from "../lex/tokens.js";

const WORD =
  /"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|\/\*.*?\*\/|\/\/.*|\.?\d(?:[eEpP][+-]|[\w.])*|[\w$\x80-\xff]+|<<=|>>=|\.\.\.|->|\+\+|--|&&|\|\||<<|>>|[-+*/%&|^<>=!]=|\S/g;
/** No report points at these, and a line marker for each would use up the compiler's stock of places. */
const UNREPORTED = new Set([")", "]", "}", ",", ";", "embed"]);

interface Word {
  text: string;
  column: number;
}

/** The longest common subsequence of the two, as the word that each token is. What a macro made has none. */
function match(texts: readonly string[], words: readonly Word[]): (number | undefined)[] {
  if (texts.length === words.length && texts.every((text, at) => text === words[at].text))
    return texts.map((_, at) => at);
  const width = words.length + 1;
  const lengths = new Uint16Array((texts.length + 1) * width);
  for (let token = texts.length - 1; token >= 0; token--) {
    for (let word = words.length - 1; word >= 0; word--) {
      const at = token * width + word;
      lengths[at] =
        texts[token] === words[word].text
          ? lengths[at + width + 1] + 1
          : Math.max(lengths[at + width], lengths[at + 1]);
    }
  }
  let word = 0;
  return texts.map((text, token) => {
    const isSkippable = (): boolean => lengths[token * width + word + 1] > lengths[(token + 1) * width + word];
    while (word < words.length && text !== words[word].text && isSkippable()) word++;
    return text === words.at(word)?.text ? word++ : undefined;
  });
}

/** Knows the column, counted from zero, that tokens have in their source files. */
export class Columns {
  private readonly byToken = new Map<number, number>();
  private readonly linesByFile = new Map<number, string[]>();

  constructor(
    private readonly tokens: Tokens,
    private readonly sourceOf: (file: string) => string | undefined,
  ) {}

  get placedTokens(): Iterable<number> {
    return this.byToken.keys();
  }

  columnOf(token: number): number | undefined {
    return this.byToken.get(token);
  }

  /** Text after which the next thing written has the line and column of `token`. */
  moveTo(token: number): string {
    const column = this.byToken.get(token);
    return column === undefined ? "" : `\n# ${this.tokens.lines[token]}\n${" ".repeat(column)}`;
  }

  learn({ first, last }: Span): void {
    const { lines, fileIndexes } = this.tokens;
    const isOnLineOf = (token: number, other: number): boolean =>
      lines[token] === lines[other] && fileIndexes[token] === fileIndexes[other];
    let start = first;
    while (start > 0 && isOnLineOf(start - 1, first)) start--;
    for (let end = start; start <= last; start = end) {
      while (end < this.tokens.count - 1 && isOnLineOf(end, start)) end++;
      this.learnLine(start, end, { first, last });
    }
  }

  private learnLine(start: number, end: number, wanted: Span): void {
    const { tokens, linesByFile } = this;
    const file = tokens.fileIndexes[start];
    if (!linesByFile.has(file)) linesByFile.set(file, this.sourceOf(tokens.files[file].name)?.split("\n") ?? []);
    const line = linesByFile.get(file)?.at(tokens.lines[start] - 1) ?? "";
    const words = Array.from(line.matchAll(WORD), ({ 0: text, index }) => ({ text, column: index })).filter(
      ({ text }) => !/^\/[*/]/.test(text),
    );
    const texts = Array.from({ length: end - start }, (_, offset) => tokens.text(start + offset));
    const matches = match(texts, words);
    // A compiler blames the name of a macro for all that the macro made.
    const isMatched = new Set(matches);
    const macros = words.flatMap(({ text }, at) => (!isMatched.has(at) && /^[A-Za-z_]/.test(text) ? at : []));
    let previous = -1;
    matches.forEach((word, offset) => {
      const token = start + offset;
      const macro = macros.findLast((at) => at <= previous + 1) ?? macros.at(0);
      const column = words.at(word ?? macro ?? Math.max(previous, 0))?.column;
      previous = word ?? previous;
      if (column !== undefined && token > wanted.first && token < wanted.last && !UNREPORTED.has(tokens.kind(token)))
        this.byToken.set(token, column);
    });
  }
}
