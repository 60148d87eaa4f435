import { call } from "./calls.js";
import { characterConstant, numberConstant } from "./constants.js";
import type { Context } from "./context.js";
import { initializer } from "./declarations.js";
import * as build from "./operators.js";
import { atSpecifier, keywordAt } from "./specifiers.js";
import type { Conditional, Expression } from "./syntax.js";
import { CHAR, decayed, INT, pointerTo, sizeOf, type Type, UNKNOWN, UNSIGNED_LONG, VOID } from "./types.js";

const LEVELS = ["||", "&&", "|", "^", "&", "== !=", "< > <= >=", "<< >>", "+ -", "* / %"];
const PRECEDENCE = new Map(LEVELS.flatMap((level, index) => level.split(" ").map((operator) => [operator, index + 1])));
const ASSIGNMENTS = new Set("= *= /= %= += -= <<= >>= &= ^= |=".split(" "));
const PREFIXES = new Set("++ -- & * + - ~ ! __real__".split(" "));
const STRING: Type = { kind: "array", target: CHAR };
const WIDE_STRING: Type = { kind: "array", target: INT };

/** expression: assignment { "," assignment } */
export function expression(context: Context): Expression {
  let left = assignment(context);
  while (context.cursor.accept(",")) {
    const right = assignment(context);
    left = build.plain(left.first, right.last, decayed(right.type), [left, right]);
    left.storage = "temporary";
  }
  return left;
}

/** assignment: conditional { assignment-operator conditional } */
export function assignment(context: Context): Expression {
  const { cursor } = context;
  let left = conditional(context);
  while (ASSIGNMENTS.has(cursor.kind)) {
    cursor.advance();
    const right = conditional(context);
    left = build.effect(left.first, right.last, left.type, [left, right]);
  }
  return left;
}

/** conditional: { binary "?" [ expression ] ":" } binary */
function conditional(context: Context): Expression {
  const { cursor } = context;
  let operand = binary(context);
  if (!cursor.at("?")) return operand;
  const arms: Conditional["arms"] = [];
  cursor.descend();
  while (cursor.accept("?")) {
    arms.push({ condition: operand, result: cursor.at(":") ? undefined : expression(context) });
    cursor.expect(":");
    operand = binary(context);
  }
  cursor.ascend();
  return build.conditional(arms, operand);
}

/** binary: unary { binary-operator unary }, grouped by precedence on a stack of its own rather than by recursion. */
function binary(context: Context): Expression {
  const { cursor } = context;
  let right = unary(context);
  if (!PRECEDENCE.has(cursor.kind)) return right;
  const waiting: { left: Expression; token: number; precedence: number }[] = [];
  for (;;) {
    const precedence = PRECEDENCE.get(cursor.kind) ?? 0;
    for (let top = waiting.at(-1); top && top.precedence >= precedence; top = waiting.at(-1)) {
      waiting.pop();
      const operator = cursor.tokens.kind(top.token);
      right =
        operator === "&&" || operator === "||"
          ? build.logical(top.left, operator, right)
          : build.binary(top.left, operator, top.token, right);
    }
    if (precedence === 0) return right;
    waiting.push({ left: right, token: cursor.advance(), precedence });
    right = unary(context);
  }
}

/** unary: prefix-operator unary | "(" type-name ")" unary | size | "&&" label | postfix */
function unary(context: Context): Expression {
  const { cursor, scopes } = context;
  const first = cursor.position;
  const kind = keywordAt(context);
  const { definitions } = scopes;
  let result: Expression;
  cursor.descend();
  if (PREFIXES.has(kind)) result = build.unary(cursor.advance(), kind, unary(context));
  else if (kind === "sizeof" || kind === "_Alignof") result = size(context);
  else if (cursor.accept("&&")) result = build.atom(first, cursor.expect("identifier"), pointerTo(VOID));
  else if (cursor.accept("__extension__")) result = enclosed(unary(context), first, cursor.position - 1);
  else {
    const type = parenthesizedType(context);
    if (!type) result = postfix(context, primary(context));
    else if (cursor.at("{")) result = postfix(context, compoundLiteral(context, first, type));
    else result = build.cast(first, type, unary(context));
  }
  cursor.ascend();
  if (scopes.definitions !== definitions && result.kind !== "statements") result.pinned = true;
  return result;
}

function enclosed(inner: Expression, first: number, last: number): Expression {
  inner.first = first;
  inner.last = last;
  return inner;
}

/** Reads "(" type-name ")", if that is what comes next. */
function parenthesizedType(context: Context): Type | undefined {
  const { cursor } = context;
  if (!cursor.accept("(")) return undefined;
  if (!atSpecifier(context)) {
    cursor.seek(cursor.position - 1);
    return undefined;
  }
  const type = context.typeName();
  cursor.expect(")");
  return type;
}

/** size: ( "sizeof" | "_Alignof" | "_Countof" ) ( "(" type-name ")" | unary ) */
function size(context: Context): Expression {
  const { cursor } = context;
  const isSize = cursor.at("sizeof");
  const first = cursor.advance();
  let type = parenthesizedType(context);
  if (!type) type = unary(context).type;
  else if (cursor.at("{")) type = postfix(context, compoundLiteral(context, first + 1, type)).type;
  return build.constant(first, cursor.position - 1, { type: UNSIGNED_LONG, value: isSize ? sizeOf(type) : undefined });
}

/** compound-literal: "(" type-name ")" initializer */
function compoundLiteral(context: Context, first: number, type: Type): Expression {
  const { cursor } = context;
  const values: Expression[] = [];
  initializer(context, values);
  const result = build.plain(first, cursor.position - 1, type, values);
  result.pinned = true;
  return result;
}

/** postfix: primary { "[" expression "]" | call | ( "." | "->" ) name | "++" | "--" } */
function postfix(context: Context, start: Expression): Expression {
  const { cursor } = context;
  for (let base = start; ;) {
    const { kind } = cursor;
    if (kind === "(") base = call(context, base);
    else if (kind === "++" || kind === "--") base = build.effect(base.first, cursor.advance(), base.type, [base]);
    else if (cursor.accept("[")) base = build.subscript(base, expression(context), cursor.expect("]"));
    else if (cursor.accept(".") || cursor.accept("->")) {
      base = build.member(base, kind, cursor.symbol, cursor.expect("identifier"));
    } else return base;
  }
}

/** primary: name | literal | "(" expression ")" | "#embed" | "(" block ")" | generic */
function primary(context: Context): Expression {
  const { cursor } = context;
  const first = cursor.position;
  switch (cursor.kind) {
    case "identifier":
      return name(context);
    case "number":
    case "character": {
      const literal = cursor.at("number") ? numberConstant(cursor.text) : characterConstant(cursor.text);
      return build.constant(first, cursor.advance(), literal);
    }
    case "string": {
      const type = /^(u8)?R?"/.test(cursor.text) ? STRING : WIDE_STRING;
      while (cursor.at("string")) cursor.advance();
      return build.constant(first, cursor.position - 1, { type, value: undefined });
    }
    case "embed":
      return build.constant(first, cursor.advance(), { type: INT, value: undefined });
    case "(":
      cursor.advance();
      return enclosed(cursor.at("{") ? statementExpression(context) : expression(context), first, cursor.expect(")"));
    case "_Generic":
      return generic(context);
    default:
      throw cursor.unexpected("an expression");
  }
}

function name({ cursor, scopes }: Context): Expression {
  const binding = scopes.names.get(cursor.symbol);
  const token = cursor.advance();
  if (binding?.kind === "constant") return build.constant(token, token, binding);
  return {
    kind: "name",
    first: token,
    last: token,
    type: binding?.type ?? UNKNOWN,
    constant: false,
    value: undefined,
    flow: "passes",
    effects: false,
    pinned: false,
    token,
  };
}

function statementExpression(context: Context): Expression {
  const body = context.block();
  const final = body.items.at(-1);
  const value = final?.kind === "simple" ? final.expressions.at(0) : undefined;
  // The last statement may also be a declaration with an initialiser, which has no value.
  const type = value && value.first === final?.first ? decayed(value.type) : UNKNOWN;
  return { kind: "statements", body, ...build.over(body, type, []), flow: body.flow, effects: true };
}

/** generic: "_Generic" "(" ( assignment | type-name ) { "," ( type-name | "default" ) ":" assignment } ")" */
function generic(context: Context): Expression {
  const { cursor } = context;
  const first = cursor.advance();
  const choices: Expression[] = [];
  cursor.expect("(");
  if (atSpecifier(context)) context.typeName();
  else assignment(context);
  while (cursor.accept(",")) {
    if (!cursor.accept("default")) context.typeName();
    cursor.expect(":");
    choices.push(assignment(context));
  }
  return build.selection({ first, last: cursor.expect(")") }, choices);
}
