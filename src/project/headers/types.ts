/** A type, as far as choosing an argument needs it. */
export interface Type {
  /** As the header spells it, less the qualifiers, stars and ampersand that the other fields stand for. */
  spelling: string;
  /** What typedefs lead to in the end, such as "unsigned char" or a class's name without its scopes. */
  base: string;
  /** Written stars, and all of them once typedefs are followed. */
  stars: number;
  pointers: number;
  /** Of what the last pointer points to, or of the thing itself. */
  isConst: boolean;
  isReference: boolean;
  /** For a pointer to a function. */
  callback?: { result: Type; parameters: Parameter[] };
}

export interface Parameter {
  type: Type;
  name: string;
  hasDefault: boolean;
}

const BUILT_IN = /^(?:void|char|short|int|long|float|double|signed|unsigned|bool|_Bool)$/;
const NOISE = /^(?:struct|class|union|enum|typename|volatile|register|_*restrict_*|__extension__|_Nonnull|_Nullable)$/;

/** Splits at the commas that are in no brackets. */
export function splitAtCommas(tokens: readonly string[]): string[][] {
  const pieces: string[][] = [[]];
  let depth = 0;
  for (const token of tokens) {
    depth += /^[<([{]$/.test(token) ? 1 : /^[>)\]}]$/.test(token) ? -1 : 0;
    if (token === "," && depth === 0) pieces.push([]);
    else pieces[pieces.length - 1].push(token);
  }
  return pieces;
}

function spelt(tokens: readonly string[]): string {
  return tokens
    .join(" ")
    .replaceAll(/ ?(::|[<>]) ?/g, "$1")
    .replaceAll(" ,", ",");
}

/** The names of a header's types, and how to read a declaration with them. */
export class Types {
  private readonly aliases = new Map<string, Type>();
  /** By a type's own name, its name with its scopes. */
  readonly qualified = new Map<string, string>();
  readonly enums = new Set<string>();

  alias(name: string, type: Type): void {
    if (type.base !== name || type.pointers > 0) this.aliases.set(name, type);
  }

  /** Reads `TYPE`, `TYPE name`, `TYPE name[]` or `TYPE (*name)(...)`. */
  declarator(all: readonly string[], mayHaveName = true): { type: Type; name: string } {
    const open = all.findIndex((token, at) => token === "(" && all.lastIndexOf("<", at) <= all.lastIndexOf(">", at));
    if (open >= 0) return this.callback(all, open);
    const bracket = all.indexOf("[");
    const tokens = (bracket < 0 ? all : all.slice(0, bracket)).filter((token) => token !== "&&");
    const words = tokens.filter((token) => token !== "const" && !NOISE.test(token));
    const last = words.at(-1) ?? "";
    const hasName =
      mayHaveName && words.length > 1 && /^\w+$/.test(last) && !BUILT_IN.test(last) && words.at(-2) !== "::";
    const own = hasName ? tokens.slice(0, tokens.lastIndexOf(last)) : tokens;
    const afterTemplate = own.lastIndexOf(">") + 1;
    const firstStar = own.indexOf("*", afterTemplate);
    const head = firstStar < 0 ? own : own.slice(0, firstStar);
    const stars = own.slice(afterTemplate).filter((token) => token === "*").length + Number(bracket >= 0);
    const names = head.filter((token) => token !== "&" && token !== "const" && !NOISE.test(token));
    const spelling = spelt(head.filter((token) => /^(?:struct|union|enum)$/.test(token) || names.includes(token)));
    const plain = spelt(names);
    const base =
      plain.includes("std::") || plain.includes("<")
        ? plain.replaceAll(/\b(?:std|__cxx11)::/g, "")
        : plain.replace(/.*::/, "");
    const target = this.aliases.get(base);
    const type: Type = {
      spelling,
      base: target?.base ?? base,
      stars,
      pointers: stars + (target?.pointers ?? 0),
      isConst: target?.pointers ? target.isConst : head.includes("const") || target?.isConst === true,
      isReference: own.slice(afterTemplate).includes("&"),
      callback: target?.callback,
    };
    return { type, name: hasName ? last : "" };
  }

  parameters(tokens: readonly string[]): Parameter[] {
    if (tokens.length === 0 || tokens.join() === "void") return [];
    return splitAtCommas(tokens).map((piece) => {
      const equals = piece.indexOf("=");
      return { ...this.declarator(equals < 0 ? piece : piece.slice(0, equals)), hasDefault: equals >= 0 };
    });
  }

  private callback(tokens: readonly string[], open: number): { type: Type; name: string } {
    const isPointer = tokens[open + 1] === "*";
    const start = isPointer ? tokens.indexOf(")", open) + 1 : open;
    const name = isPointer ? (tokens.slice(open + 2, start - 1).at(-1) ?? "") : tokens[open - 1];
    const result = this.declarator(tokens.slice(0, isPointer ? open : open - 1), false).type;
    const callback = { result, parameters: this.parameters(tokens.slice(start + 1, tokens.lastIndexOf(")"))) };
    return {
      name,
      type: { spelling: "", base: "", stars: 0, pointers: 0, isConst: false, isReference: false, callback },
    };
  }
}

const INTEGER =
  /^(?:(?:(?:un)?signed|short|long|int)\b ?)+$|^_*(?:u?int(?:16|32|64|ptr|max)_t|s?size_t|off_t|ptrdiff_t|streamsize)$/;

export function isByte({ base }: Type): boolean {
  return /^(?:(?:(?:un)?signed )?char|_*u?int8_t|byte|void)$/.test(base);
}

export function isInteger({ base }: Type): boolean {
  return INTEGER.test(base);
}

export function isScalar(type: Type): boolean {
  return (
    isInteger(type) ||
    /^(?:bool|_Bool|float|(?:long )?double)$/.test(type.base) ||
    (isByte(type) && type.base !== "void")
  );
}
