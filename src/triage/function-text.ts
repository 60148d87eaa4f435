// Just enough reading of C and C++ to see which conditions lead to a line. Macros are not expanded.

export interface Token {
  text: string;
  line: number;
}

export interface FunctionText {
  /** What stands between the parentheses after its name. */
  parameters: Token[];
  body: Token[];
}

/** A statement, and the conditions that decide whether it runs. */
export interface Statement {
  tokens: Token[];
  guards: Token[][];
}

const LEXEME =
  /\/\/.*|\/\*[^]*?\*\/|^[ \t]*#(?:.*\\\n)*.*|"(?:[^"\\\n]|\\[^])*"|'(?:[^'\\\n]|\\.)*'|[\w.]*\w|\n|->|::|&&|\|\||<<|[=!<>+\-*/|&^%]=|\+\+|--|\S/gm;
const CLOSERS: Partial<Record<string, string>> = { "(": ")", "{": "}", "[": "]" };
const CONDITIONAL = new Set(["if", "while", "for", "switch", "catch"]);
const JUMPS = new Set(["return", "goto"]);
/** A function that only passes a failure on is short. */
const NEARBY_LINES = 80;

function tokenise(text: string, firstLine: number): Token[] {
  const tokens: Token[] = [];
  let line = firstLine;
  for (const [lexeme] of text.matchAll(LEXEME)) {
    if (!/^(?:\n|\/[/*]|[ \t]*#)/.test(lexeme))
      tokens.push(
        ...(/^\d/.test(lexeme) || !/^[\w.]+$/.test(lexeme) ? [lexeme] : lexeme.split(/(\.)/).filter(Boolean)).map(
          (piece) => ({ text: piece, line }),
        ),
      );
    line += lexeme.split("\n").length - 1;
  }
  return tokens;
}

/** The position just after the bracket that closes the one at `open`. */
function afterGroup(tokens: readonly Token[], open: number): number {
  const [opener, closer] = [tokens[open].text, CLOSERS[tokens[open].text]];
  for (let at = open, depth = 0; at < tokens.length; at++) {
    if (tokens[at].text === opener) depth++;
    else if (tokens[at].text === closer && --depth === 0) return at + 1;
  }
  return tokens.length + 1;
}

/** The definition of `name` that holds the line, if it is short enough to lie near it. */
export function functionAt(lines: readonly string[], line: number, name: string): FunctionText | undefined {
  const first = Math.max(1, line - NEARBY_LINES);
  const tokens = tokenise(lines.slice(first - 1, line + NEARBY_LINES).join("\n"), first);
  for (let at = tokens.findLastIndex((token) => token.line <= line); at >= 0; at--) {
    if (tokens[at].text !== name || tokens.at(at + 1)?.text !== "(") continue;
    const afterParameters = afterGroup(tokens, at + 1);
    let open = afterParameters;
    while (open < tokens.length && /^(?:\w+|[(&:,]|::|->)$/.test(tokens[open].text))
      open = tokens[open].text === "(" ? afterGroup(tokens, open) : open + 1;
    if (tokens.at(open)?.text !== "{") continue;
    const end = afterGroup(tokens, open);
    if (end <= tokens.length && tokens[end - 1].line >= line)
      return { parameters: tokens.slice(at + 2, afterParameters - 1), body: tokens.slice(open + 1, end - 1) };
  }
  return undefined;
}

/** The simple statements of a body. The condition of an earlier `return` guards all that follows it. */
export function statementsOf(body: readonly Token[]): Statement[] {
  const statements: Statement[] = [];
  const ofEarlierJumps: Token[][] = [];
  const read = (start: number, guards: Token[][]): number => {
    const word = body.at(start)?.text;
    if (word === undefined) return start;
    if (word === "{") {
      const end = afterGroup(body, start);
      for (let at = start + 1; at < Math.min(end - 1, body.length);) at = read(at, guards);
      return end;
    }
    if (word === "do" || word === "try") return read(start + 1, guards);
    if (CONDITIONAL.has(word) && body.at(start + 1)?.text === "(") {
      const afterCondition = afterGroup(body, start + 1);
      const inner = [...guards, body.slice(start + 2, afterCondition - 1)];
      // A helper may be called from the condition itself.
      statements.push({ tokens: body.slice(start + 2, afterCondition - 1), guards });
      const end = read(afterCondition, inner);
      return body.at(end)?.text === "else" ? read(end + 1, inner) : end;
    }
    let end = start;
    while (
      end < body.length &&
      body[end].text !== ";" &&
      body[end].text !== "}" &&
      !(end > start && CONDITIONAL.has(body[end].text))
    )
      end = CLOSERS[body[end].text] ? afterGroup(body, end) : end + 1;
    const tokens = body.slice(start, end);
    statements.push({ tokens, guards: [...ofEarlierJumps, ...guards] });
    if (tokens.some(({ text }) => JUMPS.has(text))) ofEarlierJumps.push(...guards);
    return body.at(end)?.text === ";" || end === start ? end + 1 : end;
  };
  for (let at = 0; at < body.length;) at = read(at, []);
  return statements;
}
