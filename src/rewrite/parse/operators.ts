import type { Span } from "../lex/tokens.js";
import { type Constant, foldBinary, foldUnary, operationType } from "./constants.js";
import { branchFlow, canHold, inTurn } from "./flow.js";
import type { Conditional, Expression, Operand, Plain } from "./syntax.js";
import {
  INT128,
  BOOL,
  commonType,
  converted,
  decayed,
  isAddress,
  isNumber,
  LONG,
  pointee,
  pointerTo,
} from "./types.js";
import { promoted, TRUTH, type Type, UNKNOWN, VECTOR } from "./types.js";

const COMPARISONS = new Set(["==", "!=", "<", "<=", ">", ">="]);
const NO_PARTS: Expression[] = [];

/** An expression that is no constant and has no operands. */
export function atom(first: number, last: number, type: Type): Plain {
  return {
    kind: "plain",
    first,
    last,
    type,
    constant: false,
    value: undefined,
    flow: "passes",
    effects: false,
    pinned: false,
    parts: NO_PARTS,
    storage: undefined,
    fatal: false,
  };
}

export function constant(first: number, last: number, { type, value }: Constant): Plain {
  const result = atom(first, last, type);
  result.constant = true;
  result.value = value;
  return result;
}

/** An operation that needs no instrumentation itself, on operands that are all evaluated. It uses them up. */
export function plain(first: number, last: number, type: Type, operands: Expression[]): Plain {
  const result = atom(first, last, type);
  for (const operand of operands) {
    result.flow = inTurn(result.flow, operand.flow);
    result.effects ||= operand.effects;
    result.pinned ||= operand.pinned;
    if (operand.kind === "name") continue;
    const parts = operand.kind === "plain" ? operand.parts : [operand];
    // Taking over the first list keeps a long chain of operators linear.
    if (result.parts === NO_PARTS) result.parts = parts;
    else for (const part of parts) result.parts.push(part);
  }
  return result;
}

/** What a node with its own kind has in common with all others. */
export function over({ first, last }: Span, type: Type, operands: Expression[]): Operand {
  return {
    first,
    last,
    type,
    constant: false,
    value: undefined,
    flow: operands.reduce<Operand["flow"]>((flow, operand) => inTurn(flow, operand.flow), "passes"),
    effects: operands.some((operand) => operand.effects),
    pinned: operands.some((operand) => operand.pinned),
  };
}

/** A constant made of others, which may still define a tag. */
function folded({ first, last }: Span, result: Constant, operands: Expression[]): Plain {
  const node = constant(first, last, result);
  node.pinned = operands.some((operand) => operand.pinned);
  return node;
}

/** An assignment, an increment or a call. */
export function effect(first: number, last: number, type: Type, operands: Expression[]): Plain {
  const result = plain(first, last, type, operands);
  result.effects = true;
  result.storage = "temporary";
  return result;
}

export function cast(first: number, type: Type, operand: Expression): Expression {
  const { last } = operand;
  if (operand.constant) return folded({ first, last }, { type, value: converted(operand.value, type) }, [operand]);
  const result = plain(first, last, operand.type === TRUTH && type.kind === "integer" ? TRUTH : type, [operand]);
  result.storage = "temporary";
  return result;
}

/** An object that is part of `base`, or that it points to. */
function lvalue(span: Span, type: Type, operands: Expression[], storage: Plain["storage"]): Plain {
  const result = plain(span.first, span.last, type, operands);
  result.storage = storage;
  result.constant = storage === "fixed" && type.kind === "array";
  // An array in a temporary, as in f().name, is gone at the end of the full expression.
  result.pinned ||= storage === "temporary" && (type.kind === "array" || type.kind === "unknown");
  return result;
}

export function subscript(base: Expression, index: Expression, last: number): Expression {
  const type = pointee(isAddress(index.type) ? index.type : base.type);
  return lvalue(
    { first: base.first, last },
    type,
    [base, index],
    base.constant && index.constant ? "fixed" : undefined,
  );
}

export function member(base: Expression, operator: string, symbol: number, last: number): Expression {
  const record = operator === "." ? base.type : pointee(base.type);
  const type = (record.kind === "record" && record.members.get(symbol)) || UNKNOWN;
  let storage: Plain["storage"];
  if (operator === "->") storage = base.constant ? "fixed" : undefined;
  else if (base.kind === "plain") storage = base.storage;
  else if (base.kind !== "name") storage = "temporary";
  return lvalue({ first: base.first, last }, type, [base], storage);
}

export function unary(first: number, operator: string, operand: Expression): Expression {
  const { last, type, value } = operand;
  const span = { first, last };
  switch (operator) {
    case "++":
    case "--":
      return effect(first, last, type, [operand]);
    case "*":
      return lvalue(span, pointee(type), [operand], operand.constant ? "fixed" : undefined);
    case "&":
      return operand.kind === "plain" && operand.storage === "fixed"
        ? folded(span, { type: pointerTo(type), value: undefined }, [operand])
        : plain(first, last, pointerTo(type), [operand]);
    case "!":
      return operand.constant
        ? folded(span, { type: TRUTH, value: value === undefined ? value : BigInt(value === 0n) }, [operand])
        : { kind: "test", negated: true, operand, ...over(span, truthOf([operand]), [operand]) };
    default:
      return operand.constant
        ? folded(
            span,
            { type: promoted(type), value: operator === "__real__" ? undefined : foldUnary(operator, operand) },
            [operand],
          )
        : plain(first, last, promoted(type), [operand]);
  }
}

/** Comparing vectors gives a vector, and what is unknown may be one. */
function truthOf(operands: Expression[]): Type {
  if (operands.some(({ type }) => type.kind === "vector")) return VECTOR;
  return operands.some(({ type }) => type.kind === "unknown") ? UNKNOWN : TRUTH;
}

function resultType(operator: string, left: Expression, right: Expression): Type {
  if (COMPARISONS.has(operator)) return truthOf([left, right]);
  if (isAddress(left.type)) {
    if (operator !== "-") return decayed(left.type);
    return isAddress(right.type) ? LONG : right.type.kind === "unknown" ? UNKNOWN : decayed(left.type);
  }
  return isAddress(right.type) ? decayed(right.type) : operationType(operator, left.type, right.type);
}

function isWorthComparing({ type, pinned }: Expression): boolean {
  return (isNumber(type) || type === INT128) && type !== TRUTH && type !== BOOL && !pinned;
}

/** Any binary operator but the logical ones, assignments and the comma. */
export function binary(left: Expression, operator: string, token: number, right: Expression): Expression {
  const type = resultType(operator, left, right);
  const span = { first: left.first, last: right.last };
  const operands = [left, right];
  if (left.constant && right.constant)
    return folded(span, { type, value: foldBinary(operator, left, right) }, operands);
  if (type === TRUTH && isWorthComparing(left) && isWorthComparing(right)) {
    return { kind: "comparison", left, operator: token, right, ...over(span, type, operands) };
  }
  const tested = type === TRUTH && right.value === 0n && (operator === "==" || operator === "!=");
  if (tested && (left.kind === "logical" || left.kind === "test") && !isChained(left)) {
    return { kind: "test", negated: operator === "==", operand: left, ...over(span, type, operands) };
  }
  return plain(span.first, span.last, type, operands);
}

/** In `!x == 0 == 0`, a test for each link would make the tree as deep as the chain is long. */
function isChained(left: Expression): boolean {
  return left.kind === "test" && left.operand.first === left.first;
}

export function logical(left: Expression, operator: "&&" | "||", right: Expression): Expression {
  const span = { first: left.first, last: right.last };
  const type = [left, right].some((operand) => operand.type.kind === "vector") ? VECTOR : TRUTH;
  const truth = ({ value }: Expression): bigint | undefined => (value === undefined ? value : BigInt(value !== 0n));
  const settles = truth(left) === BigInt(operator === "||");
  if (settles || (left.constant && right.constant)) {
    const value = settles ? truth(left) : left.value === undefined ? undefined : truth(right);
    return folded(span, { type, value }, [left, right]);
  }
  const node = over(span, type, [left, right]);
  node.flow = branchFlow(left.value === undefined ? left : right);
  const operands = left.kind === "logical" && left.operator === operator ? left.operands : [left];
  operands.push(right);
  return { kind: "logical", operator, operands, ...node };
}

function eitherType(left: Type, right: Type): Type {
  if (isAddress(left) && isAddress(right)) return decayed(pointee(left).kind === "void" ? right : left);
  if (isAddress(left) || isAddress(right)) return decayed(isAddress(left) ? left : right);
  if (left === TRUTH && right === TRUTH) return TRUTH;
  return left.kind === "record" || left.kind === "void" ? left : commonType(left, right);
}

export function conditional(arms: Conditional["arms"], otherwise: Expression): Expression {
  let { type, value, constant: isConstant } = otherwise;
  const operands = [otherwise];
  for (const { condition, result = condition } of arms.toReversed()) {
    type = eitherType(result.type, type);
    if (condition.value === undefined) {
      isConstant &&= condition.constant && result.constant;
      value = undefined;
    } else if (condition.value !== 0n) ({ value, constant: isConstant } = result);
    value = converted(value, type);
    operands.push(condition, result);
  }
  const [{ condition, result }] = arms;
  const span = { first: condition.first, last: otherwise.last };
  if (isConstant) return folded(span, { type, value }, operands);
  const node = over(span, type, operands);
  node.flow = result || canHold(condition) ? branchFlow(condition) : "blocks";
  return { kind: "conditional", arms, otherwise, ...node };
}

/** One of `choices`, picked at compile time in a way the rewriter does not follow. */
export function selection(span: Span, choices: Expression[]): Expression {
  const types = new Set(choices.map(({ type }) => type));
  const type = types.size === 1 ? choices[0].type : UNKNOWN;
  if (choices.every((choice) => choice.constant)) return folded(span, { type, value: undefined }, choices);
  const result = plain(span.first, span.last, type, choices);
  result.flow = "blocks";
  result.storage = "temporary";
  // The chosen one may be a constant, and be needed as one.
  result.constant = choices.some((choice) => choice.constant);
  return result;
}
