import type { Span, Tokens } from "../lex/tokens.js";
import { plain } from "./operators.js";
import type { Expression, Loop } from "./syntax.js";

export type LoopHeader = Pick<Loop, "start" | "condition" | "step">;

/** The header of a loop that counts in steps of one, from a literal number or down to zero. */
export interface Counting {
  /** Without its probe. The values of such an index are no secret for a fuzzer to learn, and the loop is often hot. */
  condition: Expression;
  /** Both ends are constants, so that reaching the loop implies both outcomes of the condition. */
  fixed: boolean;
}

export function counting(tokens: Tokens, { start, condition, step }: LoopHeader): Counting | undefined {
  if (!step || condition?.kind !== "comparison" || condition.left.kind !== "name") return undefined;
  const { left, right } = condition;
  const index = tokens.symbols[left.token];
  const mentions = (span: Span | undefined, test: (token: number) => boolean): boolean => {
    for (let token = span?.first ?? 0; span && token <= span.last; token++) {
      const isMember = tokens.kind(token - 1) === "." || tokens.kind(token - 1) === "->";
      if (tokens.symbols[token] === index && !isMember && test(token)) return true;
    }
    return false;
  };
  const isStep = (token: number): boolean => tokens.kind(token) === "++" || tokens.kind(token) === "--";
  const isLiteral = (token: number): boolean =>
    tokens.kind(token) === "number" && /^[,;]$/.test(tokens.kind(token + 1));

  if (!mentions(step, (token) => isStep(token - 1) || isStep(token + 1))) return undefined;
  const fromLiteral = mentions(start, (token) => tokens.kind(token + 1) === "=" && isLiteral(token + 2));
  if (!fromLiteral && right.value !== 0n) return undefined;
  return {
    condition: plain(condition.first, condition.last, condition.type, [left, right]),
    fixed: fromLiteral && right.constant,
  };
}
