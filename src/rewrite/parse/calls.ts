import { sizePosition } from "../names.js";
import type { Context } from "./context.js";
import { inTurn } from "./flow.js";
import { alwaysReturns, builtinResult, fitsSignature, isFoldable, isUnevaluating, libraryFunction } from "./library.js";
import { neverReturns, returnsPointee } from "./library.js";
import { atom, constant, effect, over, plain, selection } from "./operators.js";
import { atSpecifier } from "./specifiers.js";
import type { Expression, Name } from "./syntax.js";
import { INT, pointee, TRUTH, type Type, UNKNOWN, UNSIGNED_LONG } from "./types.js";

/** Builtins whose result has the type that one of their arguments names. */
const TYPED_BY_ARGUMENT = new Set(["__builtin_va_arg", "__builtin_convertvector", "__builtin_bit_cast"]);

/** call: postfix "(" { assignment | type-name } ")" */
export function call(context: Context, callee: Expression): Expression {
  const { cursor } = context;
  const { first } = callee;
  const direct = callee.kind === "name" && callee.type.kind !== "pointer";
  const name = direct ? cursor.tokens.text(callee.token) : "";
  if (name === "__builtin_offsetof" || name === "__builtin_has_attribute") {
    return constant(first, cursor.skipGroup("(").last, { type: UNSIGNED_LONG, value: undefined });
  }
  const operands: Expression[] = [];
  let namedType: Type = UNKNOWN;
  cursor.expect("(");
  while (!cursor.at(")")) {
    const start = cursor.position;
    if (atSpecifier(context)) operands.push(atom(start, start, (namedType = context.typeName())));
    else operands.push(context.assignment());
    if (!cursor.accept(",")) break;
  }
  const last = cursor.expect(")");
  if (TYPED_BY_ARGUMENT.has(name)) return effect(first, last, namedType, operands);
  const special = direct
    ? (builtinCall(name, callee, operands, last) ?? libraryCall(name, callee, operands, last))
    : undefined;
  if (special) return special;
  const parts = [watched(context, callee), ...withWatchedSize(name, operands)];
  const result = effect(first, last, resultType(name, callee, operands), parts);
  if (!alwaysReturns(name)) result.flow = inTurn(result.flow, "blocks");
  result.fatal = direct && (neverReturns(name) || isNoReturn(context, callee));
  return result;
}

function watched({ cursor: { tokens } }: Context, callee: Expression): Expression {
  const isThroughPointer = callee.type.kind === "pointer" || tokens.kind(callee.first + 1) === "*";
  if (
    !isThroughPointer ||
    pointee(callee.type).kind !== "function" ||
    callee.constant ||
    callee.effects ||
    callee.pinned
  )
    return callee;
  return { kind: "callee", operand: callee, ...over(callee, callee.type, [callee]) };
}

function withWatchedSize(name: string, operands: Expression[]): Expression[] {
  const position = sizePosition(name) ?? operands.length;
  const size = operands.at(position);
  if (size?.type.kind !== "integer" || size.constant || size.pinned) return operands;
  return operands.with(position, { kind: "size", operand: size, ...over(size, size.type, [size]) });
}

function isNoReturn({ cursor, globals }: Context, callee: Name): boolean {
  return globals.get(cursor.tokens.symbols[callee.token])?.attributes.includes("noreturn") ?? false;
}

function resultType(name: string, callee: Expression, operands: Expression[]): Type {
  const called = pointee(callee.type);
  if (called.kind === "function") return called.target;
  if (returnsPointee(name) && operands.length > 0) return pointee(operands[0].type);
  if (name.startsWith("__builtin_")) return builtinResult(name) ?? UNKNOWN;
  // Compilers know the real types of library functions that are called without a declaration.
  return UNKNOWN;
}

function builtinCall(name: string, { first }: Name, operands: Expression[], last: number): Expression | undefined {
  if (!name.startsWith("__builtin_")) return undefined;
  const span = { first, last };
  const type = builtinResult(name) ?? UNKNOWN;
  if (isUnevaluating(name)) return constant(first, last, { type, value: undefined });
  if (name === "__builtin_choose_expr" && operands.length === 3) {
    const [{ value }, ...choices] = operands;
    if (value === undefined) return selection(span, choices);
    const chosen = choices[value === 0n ? 1 : 0];
    return chosen.constant ? constant(first, last, chosen) : plain(first, last, chosen.type, [chosen]);
  }
  const expects = name.startsWith("__builtin_expect") && operands.length > 0;
  if (expects && operands[0].constant) return constant(first, last, { type, value: operands[0].value });
  if (expects && operands[0].type === TRUTH && operands.slice(1).every((operand) => operand.constant)) {
    return { kind: "test", negated: false, operand: operands[0], ...over(span, TRUTH, operands) };
  }
  if (isFoldable(name) && operands.every((operand) => operand.constant)) {
    return constant(first, last, { type, value: undefined });
  }
  return undefined;
}

function libraryCall(name: string, callee: Name, operands: Expression[], last: number): Expression | undefined {
  const known = libraryFunction(name);
  if (
    !known ||
    !fitsSignature(
      known,
      operands.map(({ type }) => type),
    )
  )
    return undefined;
  const declared = resultType(name, callee, operands);
  const returnsInt = declared === INT || declared === UNKNOWN;
  const type = returnsInt && known.returns ? known.returns : declared;
  if (known.probe === "resume" && !returnsInt) return undefined;
  const node = over({ first: callee.first, last }, type, operands);
  if (operands.every((operand) => operand.constant)) {
    return name.startsWith("__builtin_") ? constant(node.first, last, { type, value: undefined }) : undefined;
  }
  if (node.pinned) return undefined;
  return { kind: "call", callee, arguments: operands, ...node, effects: true };
}
