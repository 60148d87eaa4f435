// Finds where the check stands that made a program give up. The frames inside it only pass the failure on, and are
// shared by many bugs. They are known by what their code does, so they may be called anything.
import { shortName } from "../rewrite/names.js";
import { functionAt, type FunctionText, type Statement, statementsOf, type Token } from "./function-text.js";
import type { Sources } from "./sources.js";
import type { Frame } from "./stack.js";

/** How a frame came to fail: whatever it was given, because of what it was given, or by a check of its own. */
type Role = "always" | "on-request" | "check";

const MOST_HELPERS = 6;
/** The ways out that the languages and their libraries offer. */
const WAY_OUT =
  /^(?:abort|_?[eE]xit|quick_exit|terminate|throw|raise|kill|v?errx?|__builtin_(?:trap|abort|unreachable))$/;
const HINT = /^(?:__builtin_expect|\w*likely|this)$/i;
const TRUTH = /^(?:0|NULL|nullptr|true|false)$/;
const isName = (text: string): boolean => /^[A-Za-z_]/.test(text);
const has = (tokens: readonly Token[], pattern: RegExp): boolean => tokens.some(({ text }) => pattern.test(text));

/** A call's first argument, which is the condition of anything like `assert`. */
function firstArgument(tokens: readonly Token[]): Token[] {
  const rest = tokens.slice(tokens.findIndex(({ text }) => text === "(") + 1);
  let depth = 0;
  const end = rest.findIndex(
    ({ text }) => (depth += text === "(" ? 1 : text === ")" ? -1 : 0) < 0 || (depth === 0 && text === ","),
  );
  return end < 0 ? rest : rest.slice(0, end);
}

/** Whether it only compares named values: it reads no memory, calls nothing and works nothing out. */
function isBare(guard: readonly Token[]): boolean {
  return guard.every(({ text }, at) => {
    if (isName(text)) return HINT.test(text) || guard.at(at + 1)?.text !== "(";
    return /^(?:[\d"].*|[!(),<>]|[=!<>]=|&&|\|\||::)$/.test(text) || (text === "->" && guard[at - 1]?.text === "this");
  });
}

function guardsOf(failing: readonly Statement[], callee: { name?: string; role: Role }): Token[][] {
  return failing.flatMap(({ tokens, guards }) => {
    const isCertain =
      has(tokens, WAY_OUT) || (callee.role === "always" && tokens.some(({ text }) => text === callee.name));
    const own = has(tokens, /^(?:\?|&&|\|\|)$/) ? [tokens] : isCertain ? [] : [firstArgument(tokens)];
    // `assert(0)` and `LOG(FATAL)` test nothing.
    return [...guards, ...own].filter((guard) => guard.some(({ text }) => /^[a-z_]/.test(text) && !TRUTH.test(text)));
  });
}

function roleOf(
  { parameters, body }: FunctionText,
  line: number,
  callee: { name?: string; role: Role },
  isMethodOfTemporary: boolean,
): Role {
  const statements = statementsOf(body);
  const onLine = statements.filter(
    ({ tokens }) => tokens.length > 0 && tokens[0].line <= line && line <= (tokens.at(-1)?.line ?? 0),
  );
  const named = onLine.filter(({ tokens }) => tokens.some(({ text }) => text === callee.name || WAY_OUT.test(text)));
  if (onLine.length === 0) return "check";
  const guards = guardsOf(named.length > 0 ? named : onLine, callee);
  if (guards.length === 0) return "always";
  if (!guards.every(isBare)) return "check";
  if (isMethodOfTemporary) return "on-request";

  const words = guards.flat().map(({ text }) => text);
  const isParameter = (word: string): boolean => parameters.some(({ text }) => text === word);
  const isLocal = (word: string): boolean =>
    body.some(({ text }, at) => text === word && body.at(at + 1)?.text === "=");
  if (!words.some(isParameter) || words.some(isLocal)) return "check";
  // A function that goes on to use what it has checked is checking for its own sake.
  const usesChecked = statements.some(
    ({ tokens, guards }) =>
      guards.length === 0 &&
      has(tokens, /^(?:[+\-*/|&^%]?=|\[|->|return|\+\+|--)$/) &&
      tokens.some(({ text }) => isParameter(text) && words.includes(text)) &&
      !/^return \w+$/.test(tokens.map(({ text }) => text).join(" ")),
  );
  const knowsLimit = words.some(
    (word) => /^\w/.test(word) && !isParameter(word) && !TRUTH.test(word) && !HINT.test(word),
  );
  const takesMessage =
    has(parameters, /^(?:string|string_view|va_list|\.)$/) ||
    /char (?:const )?\*/.test(parameters.map(({ text }) => text).join(" "));
  return usesChecked || (knowsLimit && !takesMessage) ? "check" : "on-request";
}

/** The position in the stack of the frame that holds the check. Undefined if the source is not there to tell. */
export function findCheck(stack: readonly Frame[], sources: Sources): number | undefined {
  const nameAt = (depth: number): string =>
    shortName(stack.at(depth)?.function ?? "")
      .split("::")
      .at(-1) ?? "";
  let callee: { name?: string; role: Role } = { role: "always" };
  for (const [depth, { file, line = 0 }] of stack.entries()) {
    const name = nameAt(depth);
    if (depth === Math.min(MOST_HELPERS, stack.length - 1)) return depth;
    // Whoever made the object decided what its destructor would find.
    if (name.startsWith("~")) {
      if (nameAt(depth + 1).startsWith("~")) continue;
      return depth + 1;
    }
    const lines = sources.linesOf(file);
    const text = lines && functionAt(lines, line, name);
    if (!text) return depth === 0 ? undefined : depth;
    const isMethodOfTemporary = [1, 2, 3].some(
      (step) => nameAt(depth + step).startsWith("~") && stack[depth + step].file === file,
    );
    const role = roleOf(text, line, callee, isMethodOfTemporary);
    if (role === "check") return depth;
    callee = { name, role };
  }
  return undefined;
}
