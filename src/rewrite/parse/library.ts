import type { ProbeKind } from "../site-table.js";
import { DOUBLE, INT, isAddress, LONG, pointerTo, TRUTH, type Type, UNSIGNED, UNSIGNED_LONG, VOID } from "./types.js";

export interface LibraryFunction {
  probe: ProbeKind;
  /** One letter per argument: a pointer to the Data, a Number, or an Other pointer, which may be a plain 0. */
  signature: string;
  /** The probe's values: each the position of an argument, or a C constant. */
  values: (number | string)[];
  /** Only where that says more than the function's declaration does. */
  returns?: Type;
}

const ALL_ONES = "-1L";

const ROWS: [names: string, row: LibraryFunction][] = [
  ["memcmp bcmp", { probe: "compare-bytes", signature: "ddn", values: [0, 1, 2], returns: TRUTH }],
  [
    "strcmp strcasecmp strcoll",
    { probe: "compare-strings", signature: "dd", values: [0, 1, ALL_ONES], returns: TRUTH },
  ],
  ["strncmp strncasecmp", { probe: "compare-strings", signature: "ddn", values: [0, 1, 2], returns: TRUTH }],
  ["strstr strcasestr", { probe: "search", signature: "dd", values: [0, 1, ALL_ONES] }],
  ["memmem", { probe: "search", signature: "dndn", values: [0, 2, 3] }],
  ["strtol strtoul strtoll strtoull strtoimax strtoumax", { probe: "parse-number", signature: "don", values: [0, 2] }],
  ["strtod strtof strtold", { probe: "parse-number", signature: "do", values: [0, "10"] }],
  ["atoi atol atoll atof", { probe: "parse-number", signature: "d", values: [0, "10"] }],
  ["setjmp _setjmp", { probe: "resume", signature: "d", values: [] }],
  ["sigsetjmp __sigsetjmp", { probe: "resume", signature: "dn", values: [] }],
];

const LIBRARY = new Map(ROWS.flatMap(([names, row]) => names.split(" ").map((name) => [name, row])));

function withoutBuiltinPrefix(name: string): string {
  return name.startsWith("__builtin_") ? name.slice("__builtin_".length) : name;
}

export function libraryFunction(name: string): LibraryFunction | undefined {
  return LIBRARY.get(withoutBuiltinPrefix(name));
}

/** A program is free to give one of these names to a function of its own, with other parameters. */
export function fitsSignature({ signature }: LibraryFunction, types: Type[]): boolean {
  const fits = (type: Type, role: string): boolean =>
    (role !== "n" && isAddress(type)) || (role !== "d" && type.kind === "integer");
  return types.length === signature.length && types.every((type, index) => fits(type, signature[index]));
}

const BUILTIN_RESULTS: [RegExp, Type][] = [
  [/^(constant_p|types_compatible_p|has_attribute|cpu_(is|supports)|[su]?(add|sub|mul)l*_overflow(_p)?)$/, TRUTH],
  [/^(is(nan|inf|inf_sign|finite|normal|greater|less|unordered)\w*|signbit[fl]?)$/, TRUTH],
  [/^((clz|ctz|clrsb|ffs|popcount|parity)l*|abs|fpclassify|classify_type|LINE)$/, INT],
  [/^(expect\w*|ll?abs)$/, LONG],
  [/^bswap(16|32)$/, UNSIGNED],
  [/^(bswap64|offsetof|strlen|(dynamic_)?object_size)$/, UNSIGNED_LONG],
  [/^(inf|huge_val|nan|fabs|sqrt|copysign)[fl]?$/, DOUBLE],
  [/^(alloca\w*|assume_aligned|(frame|return)_address|mem(cpy|move|set|chr)|str(r?chr|str))$/, pointerTo(VOID)],
];

/** The result of one of the compiler's own functions, which need no declaration. */
export function builtinResult(name: string): Type | undefined {
  const short = withoutBuiltinPrefix(name);
  return BUILTIN_RESULTS.find(([pattern]) => pattern.test(short))?.[1];
}

/** Atomic operations whose result has the type that their first argument points to. */
export function returnsPointee(name: string): boolean {
  return /^__(atomic_(load_n|exchange_n|\w*fetch\w*)|sync_(\w*fetch\w*|val_\w+|lock_test_and_set))$/.test(name);
}

/** Builtins that look at their arguments without evaluating them. */
export function isUnevaluating(name: string): boolean {
  return /^__builtin_(constant_p|types_compatible_p|classify_type|(dynamic_)?object_size|assume)$/.test(name);
}

/** Builtins that are constants when their arguments are. */
export function isFoldable(name: string): boolean {
  return /^__builtin_(?!alloca|cpu_|frame_|return_|setjmp)/.test(name) && builtinResult(name) !== undefined;
}

export function neverReturns(name: string): boolean {
  return /^__builtin_(unreachable|trap|abort|exit|longjmp)$/.test(name);
}

/** Calls that are sure to come back, short of a crash. */
export function alwaysReturns(name: string): boolean {
  if (name.startsWith("__builtin_")) return !neverReturns(name);
  return LIBRARY.has(name) || /^(mem(cpy|move|set|chr)|str(n?len|r?chr)|__ctype_\w+|__errno_location)$/.test(name);
}
