import { integerLiteral, unitsOf } from "../lex/literals.js";
import { commonType, converted, DOUBLE, EXOTIC, FLOAT, INT, LONG, LONG_DOUBLE, promoted } from "./types.js";
import { type Type, UNSIGNED, UNSIGNED_LONG } from "./types.js";

export interface Constant {
  type: Type;
  value: bigint | undefined;
}

const FLOAT_SUFFIXES: Partial<Record<string, Type>> = { "": DOUBLE, f: FLOAT, l: LONG_DOUBLE };

export function numberConstant(text: string): Constant {
  if (/^[1-9]\d{0,8}$|^0$/.test(text)) return { type: INT, value: BigInt(text) };
  const literal = integerLiteral(text);
  if (!literal) {
    const suffix = text.toLowerCase().replace(/^(0x.*p[+-]?\d+|[\d.']+(e[+-]?\d+)?)/, "");
    return { type: FLOAT_SUFFIXES[suffix] ?? EXOTIC, value: undefined };
  }
  const { value, decimal, suffix } = literal;
  const holds = (type: typeof INT): boolean =>
    converted(value, type) === value &&
    (type.bits === 64 || !suffix.includes("l")) &&
    (suffix.includes("u") ? !type.signed : type.signed || !decimal);
  const type = /[ijw]/.test(suffix) ? undefined : [INT, UNSIGNED, LONG, UNSIGNED_LONG].find(holds);
  return type ? { type, value } : { type: EXOTIC, value: undefined };
}

export function characterConstant(text: string): Constant {
  const units = unitsOf(text);
  if (!text.startsWith("'")) return { type: INT, value: units.length === 1 ? BigInt(units[0]) : undefined };
  const packed = units.reduce((sum, unit) => (sum << 8n) | BigInt(unit & 0xff), 0n);
  return { type: INT, value: BigInt.asIntN(units.length === 1 ? 8 : 32, packed) };
}

export function foldUnary(operator: string, { type, value }: Constant): bigint | undefined {
  if (value === undefined) return undefined;
  return converted(operator === "-" ? -value : operator === "~" ? ~value : value, promoted(type));
}

const isShiftCount = (count: bigint): boolean => count >= 0n && count < 64n;

const OPERATIONS: Record<string, (left: bigint, right: bigint) => bigint | boolean | undefined> = {
  "*": (left, right) => left * right,
  "/": (left, right) => (right === 0n ? undefined : left / right),
  "%": (left, right) => (right === 0n ? undefined : left % right),
  "+": (left, right) => left + right,
  "-": (left, right) => left - right,
  "<<": (left, right) => (isShiftCount(right) ? left << right : undefined),
  ">>": (left, right) => (isShiftCount(right) ? left >> right : undefined),
  "<": (left, right) => left < right,
  ">": (left, right) => left > right,
  "<=": (left, right) => left <= right,
  ">=": (left, right) => left >= right,
  "==": (left, right) => left === right,
  "!=": (left, right) => left !== right,
  "&": (left, right) => left & right,
  "^": (left, right) => left ^ right,
  "|": (left, right) => left | right,
};

/** The type in which a binary operator works. */
export function operationType(operator: string, left: Type, right: Type): Type {
  const common = commonType(left, right);
  return (operator === "<<" || operator === ">>") && common.kind === "integer" ? promoted(left) : common;
}

export function foldBinary(operator: string, left: Constant, right: Constant): bigint | undefined {
  if (left.value === undefined || right.value === undefined) return undefined;
  const type = operationType(operator, left.type, right.type);
  const [first, second] = [converted(left.value, type), converted(right.value, type)];
  if (first === undefined || second === undefined) return undefined;
  const result = OPERATIONS[operator](first, second);
  return result === undefined ? undefined : converted(BigInt(result), type);
}
