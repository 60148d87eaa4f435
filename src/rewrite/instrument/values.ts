import { converted, decayed, LONG, LONG_DOUBLE, type Type } from "../parse/types.js";
import type { ValueType } from "../site-table.js";
import type { Value } from "./forms.js";

/** Temporaries. Each lives in a block of its own, so that nested probes can use the same names. */
export const [A, B, C, D] = ["__bunny_a", "__bunny_b", "__bunny_c", "__bunny_d"];
export const TALLY = "__bunny_n";

/**
 * Text to put before and after a scalar expression, to declare `name` with its value. The conditional operator applies
 * the integer promotions, as whatever uses the value would have; `__auto_type` alone would refuse a bit-field.
 */
export function holding(name: string): [before: string, after: string] {
  return [`__auto_type ${name}=1?(`, "):0;"];
}

export const ZERO: Value = { kind: "integer", text: "0" };

export function valueType(declared: Type): ValueType {
  const type = decayed(declared);
  if (type.kind === "integer") return type.signed ? "signed" : "unsigned";
  if (type.kind === "pointer") return type.target.kind === "integer" && type.target.bits === 8 ? "text" : "pointer";
  return type.kind === "float" ? "float" : "opaque";
}

/** How a probe reports `text`, an expression of this type. */
export function reported(type: Type, text: string): Value {
  switch (valueType(type)) {
    case "opaque":
      return ZERO;
    case "float":
      return { kind: type === LONG_DOUBLE ? "long double" : "double", text };
    case "pointer":
    case "text":
      return { kind: "address", text };
    default:
      return { kind: "integer", text };
  }
}

/** A C constant with the low 64 bits of `value`, as a signed number. */
export function integerText(value: bigint): string {
  const signed = converted(value, LONG) ?? 0n;
  return signed === -(2n ** 63n) ? "(1LL<<63)" : `${signed}`;
}
