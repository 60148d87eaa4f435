// The calls whose operands are worth knowing. Whatever libstdc++'s headers do not inline ends in one of these.
import { sizePosition } from "../names.js";
import type { ProbeKind } from "../site-table.js";
import type { Probe } from "./comparisons.js";
import type { Value } from "./forms.js";
import { ARGUMENT_REGISTERS } from "./machine.js";

const [first, second, third, fourth] = ARGUMENT_REGISTERS.map((operand): Value => ({
  kind: "integer",
  operand,
  bytes: 8,
}));
const UNLIMITED: Value = { kind: "constant", value: -1n };

/** A std::string starts with the address of its text, under both of libstdc++'s layouts. */
function textOf(argument: number, from?: number): Value {
  const plus = from === undefined ? undefined : ARGUMENT_REGISTERS[from];
  return { kind: "integer", operand: `(${ARGUMENT_REGISTERS[argument]})`, bytes: 8, plus };
}

function member(signature: string): RegExp {
  return new RegExp(`^_ZNK(?:Ss|St7__cxx1112basic_stringIcSt11char_traitsIcESaIcEE)(?:${signature})$`);
}

const CALLS: [RegExp, ProbeKind, ...Value[]][] = [
  [/^(?:memcmp|bcmp|__memcmpeq)$/, "compare-bytes", first, second, third],
  [/^(?:str(?:case)?cmp|strcoll)$/, "compare-strings", first, second, UNLIMITED],
  [/^strn(?:case)?cmp$/, "compare-strings", first, second, third],
  [/^str(?:case)?str$/, "search", first, second, UNLIMITED],
  [/^memmem$/, "search", first, third, fourth],
  [/^(?:__isoc23_)?strto(?:u?ll?|[iu]max)$/, "parse-number", first, { kind: "integer", operand: "%edx", bytes: 4 }],
  [/^(?:ato(?:[ifl]|ll)|strto(?:[df]|ld))$/, "parse-number", first, { kind: "constant", value: 10n }],
  [member("7compareEPKc"), "compare-strings", textOf(0), second, UNLIMITED],
  [member("7compareERKS\\w+"), "compare-strings", textOf(0), textOf(1), UNLIMITED],
  [member("7compareEmmPKcm?"), "compare-strings", textOf(0, 1), fourth, third],
  [member("7compareEmmRKS\\w+"), "compare-strings", textOf(0, 1), textOf(3), third],
  [member("(?:4f|5rf)indEPKcmm"), "search", textOf(0), second, fourth],
  [member("(?:4f|5rf)indEPKcm"), "search", textOf(0), second, UNLIMITED],
  [member("(?:4f|5rf)indERKS\\w+"), "search", textOf(0), textOf(1), UNLIMITED],
  // The exception has left frames behind.
  [/^__cxa_begin_catch$/, "resume"],
];
const known = new Map<string, Probe | undefined>();

export function sizeCall(symbol: string): Probe | undefined {
  const position = sizePosition(symbol);
  return position === undefined
    ? undefined
    : { site: { kind: "resume", isSize: true }, values: [[first, second, third][position]] };
}

export function libraryCall(symbol: string): Probe | undefined {
  if (!known.has(symbol)) {
    const [, kind, ...values] = CALLS.find(([names]) => names.test(symbol)) ?? [];
    known.set(symbol, kind && { site: { kind }, values: values as Value[] });
  }
  return known.get(symbol);
}
