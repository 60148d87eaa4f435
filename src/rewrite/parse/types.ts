/**
 * What the rewriter knows of C's types, for an LP64 target. It decides which probes are worth having and how values
 * are reported. What a program computes never depends on a width or a sign given here.
 */
export type Type =
  | IntegerType
  | { kind: "float"; spelling: "float" | "double" | "long double" }
  | { kind: "pointer" | "array"; target: Type }
  | { kind: "function"; target: Type; parameters: Parameter[] }
  | RecordType
  /** "exotic" is a scalar that does not fit a probe: complex, decimal, __int128, _BitInt. */
  | { kind: "void" | "vector" | "exotic" | "unknown" };

export interface IntegerType {
  kind: "integer";
  bits: number;
  signed: boolean;
  /** Absent where only the compiler knows which standard type it is, as for an enumeration. */
  spelling?: string;
}

export interface RecordType {
  kind: "record";
  /** By symbol, with the members of anonymous members. */
  members: Map<number, Type>;
}

export interface Parameter {
  /** A token. */
  name: number | undefined;
  type: Type;
}

const integer = (bits: number, signed: boolean, spelling?: string): IntegerType => ({
  kind: "integer",
  bits,
  signed,
  spelling,
});

export const BOOL = integer(1, false, "_Bool");
export const CHAR = integer(8, true, "char");
export const INT = integer(32, true, "int");
export const UNSIGNED = integer(32, false, "unsigned");
export const LONG = integer(64, true, "long long");
export const UNSIGNED_LONG = integer(64, false, "unsigned long long");
export const ENUMERATION = integer(32, true);
/** An int that only says yes or no, so that comparing it with something tells a fuzzer nothing. */
export const TRUTH = integer(32, true, "int");
export const FLOAT: Type = { kind: "float", spelling: "float" };
export const DOUBLE: Type = { kind: "float", spelling: "double" };
export const LONG_DOUBLE: Type = { kind: "float", spelling: "long double" };
export const VOID: Type = { kind: "void" };
export const VECTOR: Type = { kind: "vector" };
export const EXOTIC: Type = { kind: "exotic" };
export const INT128: Type = { kind: "exotic" };
export const UNKNOWN: Type = { kind: "unknown" };

export function pointerTo(target: Type): Type {
  return { kind: "pointer", target };
}

/** The type that keywords such as `unsigned`, `long` and `int` name together. None at all is an implicit int. */
export function basicType(words: string[]): Type {
  const has = (word: string): boolean => words.includes(word);
  if (has("_Complex") || has("_BitInt")) return EXOTIC;
  if (has("__int128")) return INT128;
  if (has("void")) return VOID;
  if (has("_Bool")) return BOOL;
  if (has("float")) return FLOAT;
  if (has("double")) return has("long") ? LONG_DOUBLE : DOUBLE;
  const signed = !has("unsigned");
  if (has("char")) return words.length === 1 ? CHAR : integer(8, signed, signed ? "signed char" : "unsigned char");
  if (has("short")) return integer(16, signed, signed ? "short" : "unsigned short");
  if (has("long")) return signed ? LONG : UNSIGNED_LONG;
  return signed ? INT : UNSIGNED;
}

const MODE_BITS: Partial<Record<string, number>> = { QI: 8, byte: 8, HI: 16, SI: 32, DI: 64, word: 64, pointer: 64 };

/** The few attributes that make another type out of a declaration's base type. */
export function withAttributes(type: Type, attributes: string[]): Type {
  for (const attribute of attributes) {
    if (/vector_(size|type)$|^matrix_type$|^mode:V/.test(attribute)) return VECTOR;
    if (!attribute.startsWith("mode:") || type.kind === "pointer") continue;
    const bits = MODE_BITS[attribute.slice("mode:".length)];
    return bits && type.kind === "integer" ? integer(bits, type.signed) : EXOTIC;
  }
  return type;
}

/** The type of an operand's value: arrays and functions become pointers. */
export function decayed(type: Type): Type {
  if (type.kind === "array") return pointerTo(type.target);
  return type.kind === "function" ? pointerTo(type) : type;
}

export function isAddress(type: Type): boolean {
  return type.kind === "pointer" || type.kind === "array" || type.kind === "function";
}

export function isNumber(type: Type): boolean {
  return type.kind === "integer" || type.kind === "float";
}

/** The type of `*operand`. */
export function pointee(type: Type): Type {
  if (type.kind === "pointer" || type.kind === "array") return type.target;
  return type.kind === "function" ? type : UNKNOWN;
}

export function promoted(type: Type): Type {
  if (type.kind !== "integer") return type;
  if (type.bits === 64) return type.signed ? LONG : UNSIGNED_LONG;
  return type.bits === 32 && !type.signed ? UNSIGNED : INT;
}

/** The usual arithmetic conversions. */
export function commonType(left: Type, right: Type): Type {
  if (left.kind === "integer" && right.kind === "integer") {
    const wider = left.bits === right.bits ? (left.signed ? right : left) : left.bits > right.bits ? left : right;
    return promoted(wider);
  }
  const known = (type: Type): boolean => isNumber(type) || type.kind === "exotic";
  if (left.kind === "vector" || right.kind === "vector") return VECTOR;
  if (!known(left) || !known(right)) return UNKNOWN;
  return [EXOTIC, LONG_DOUBLE, DOUBLE, FLOAT].find((type) => type === left || type === right) ?? INT128;
}

/** `value` as an object of the type would hold it; undefined unless that is an integer or an address. */
export function converted(value: bigint | undefined, type: Type): bigint | undefined {
  if (value === undefined || type.kind === "pointer") return value;
  if (type.kind !== "integer") return undefined;
  if (type === BOOL) return BigInt(value !== 0n);
  return type.signed ? BigInt.asIntN(type.bits, value) : BigInt.asUintN(type.bits, value);
}

/** Undefined where the rewriter would have to know a layout. */
export function sizeOf(type: Type): bigint | undefined {
  if (type.kind === "pointer" || type === DOUBLE) return 8n;
  if (type === FLOAT) return 4n;
  return type.kind === "integer" && type.spelling ? BigInt(Math.ceil(type.bits / 8)) : undefined;
}
