import type { Tokens } from "../lex/tokens.js";
import { BOOL, DOUBLE, EXOTIC, FLOAT, INT128, LONG_DOUBLE, pointerTo, type Type, UNKNOWN, VOID } from "./types.js";

export type Binding =
  { kind: "typedef" | "object"; type: Type } | { kind: "constant"; type: Type; value: bigint | undefined };

const typedefs = (names: string, type: Type): [string, Binding][] =>
  names.split(" ").map((name) => [name, { kind: "typedef", type }]);

/** Keywords to some compilers and standards, and ordinary names, which a unit may declare, to others. */
const PREDECLARED = new Map<string, Binding>([
  ...typedefs("bool", BOOL),
  ...typedefs("_Float32", FLOAT),
  ...typedefs("_Float64 _Float32x", DOUBLE),
  ...typedefs("_Float64x __float80", LONG_DOUBLE),
  ...typedefs("_Float16 __fp16 __bf16 _Float128 __float128 __ibm128", EXOTIC),
  ...typedefs("__int128_t __uint128_t", INT128),
  ...typedefs("_Decimal32 _Decimal64 _Decimal128", EXOTIC),
  ...typedefs("__builtin_va_list __builtin_ms_va_list __builtin_sysv_va_list", UNKNOWN),
  ["true", { kind: "constant", type: BOOL, value: 1n }],
  ["false", { kind: "constant", type: BOOL, value: 0n }],
  ["nullptr", { kind: "constant", type: pointerTo(VOID), value: 0n }],
]);

/** One name space: what each symbol means now, and what to restore when each open block ends. */
class NameSpace<Meaning> {
  private readonly meanings: (Meaning | undefined)[];
  private readonly hidden: { symbol: number; meaning: Meaning | undefined }[] = [];
  private readonly marks: number[] = [];

  constructor(meanings: (Meaning | undefined)[]) {
    this.meanings = meanings;
  }

  get(symbol: number): Meaning | undefined {
    return this.meanings[symbol];
  }

  set(symbol: number, meaning: Meaning): void {
    if (this.marks.length > 0) this.hidden.push({ symbol, meaning: this.meanings[symbol] });
    this.meanings[symbol] = meaning;
  }

  enter(): void {
    this.marks.push(this.hidden.length);
  }

  leave(): void {
    const mark = this.marks.pop() ?? 0;
    if (mark === this.hidden.length) return;
    for (const { symbol, meaning } of this.hidden.splice(mark).reverse()) this.meanings[symbol] = meaning;
  }
}

export class Scopes {
  readonly names: NameSpace<Binding>;
  /** Each with the depth of the scope that declared it. */
  readonly tags: NameSpace<{ type: Type; depth: number }>;
  /** Zero at file scope. */
  depth = 0;
  /** How many tags have been defined so far, which shows whether an expression defines one. */
  definitions = 0;

  constructor(tokens: Tokens) {
    this.names = new NameSpace(tokens.spellings.map((spelling) => PREDECLARED.get(spelling)));
    this.tags = new NameSpace<{ type: Type; depth: number }>(tokens.spellings.map(() => undefined));
  }

  enter(): void {
    this.depth++;
    this.names.enter();
    this.tags.enter();
  }

  leave(): void {
    this.depth--;
    this.names.leave();
    this.tags.leave();
  }
}
