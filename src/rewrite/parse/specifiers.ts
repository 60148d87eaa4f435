import { atAttribute, attributes } from "./attributes.js";
import type { Context } from "./context.js";
import { basicType, converted, decayed, ENUMERATION, EXOTIC, INT, LONG, UNKNOWN, withAttributes } from "./types.js";
import type { Parameter, RecordType, Type } from "./types.js";

export interface Specifiers {
  /** Undefined if the initialiser gives it: `__auto_type`, or C23's `auto`. */
  type: Type | undefined;
  /** Storage classes, `inline` and `constexpr`. */
  storage: string[];
  /** A token. */
  staticKeyword?: number;
  attributes: string[];
}

export interface Declarator {
  /** A token. */
  name: number | undefined;
  type: Type;
  /** Its own and those of the specifiers. */
  attributes: string[];
}

type Derivation = { kind: "pointer" | "array" } | { kind: "function"; parameters: Parameter[] };

const words = (list: string): Set<string> => new Set(list.split(" "));
const BASIC = words("void char short int long float double signed unsigned _Bool _Complex __int128 _BitInt");
const STORAGE = words("typedef extern static auto register inline constexpr _Thread_local");
const QUALIFIERS = words("const volatile restrict _Atomic");
const OTHER_SPECIFIERS = words("struct union enum typeof __auto_type _Alignas _Noreturn __attribute__ __declspec");
const C23_OPERATORS = new Map([
  ["alignas", "_Alignas"],
  ["alignof", "_Alignof"],
  ["static_assert", "_Static_assert"],
  ["typeof_unqual", "typeof"],
]);
const C23_STORAGE = new Map([
  ["constexpr", "constexpr"],
  ["thread_local", "_Thread_local"],
]);

/** The kind of the current token, taking a word of C23 for a keyword if it is undeclared and stands where one would. */
export function keywordAt({ cursor, scopes }: Context): string {
  if (!cursor.at("identifier") || scopes.names.get(cursor.symbol)) return cursor.kind;
  const next = cursor.peek();
  if (next === "(") return C23_OPERATORS.get(cursor.text) ?? "identifier";
  return /^\w/.test(next) ? (C23_STORAGE.get(cursor.text) ?? "identifier") : "identifier";
}

export function atSpecifier(context: Context): boolean {
  const kind = keywordAt(context);
  if (kind === "identifier") return namedType(context) !== undefined;
  return BASIC.has(kind) || STORAGE.has(kind) || QUALIFIERS.has(kind) || OTHER_SPECIFIERS.has(kind);
}

/** An undeclared name before another name can only be a type that the compiler has built in, such as Arm's vectors. */
function namedType({ cursor, scopes }: Context): Type | undefined {
  const binding = scopes.names.get(cursor.symbol);
  if (!binding) return cursor.peek() === "identifier" ? UNKNOWN : undefined;
  return binding.kind === "typedef" ? binding.type : undefined;
}

/** specifiers: { storage-class | qualifier | basic-type | typedef-name | record | enumeration | typeof | attributes } */
export function specifiers(context: Context): Specifiers {
  const { cursor } = context;
  const result: Specifiers = { type: undefined, storage: [], attributes: [] };
  const basic: string[] = [];
  let inferred = false;
  cursor.descend();
  for (;;) {
    const kind = keywordAt(context);
    if (kind === "identifier") {
      const complexFloat = basic.length === 1 && basic[0] === "_Complex" && /^_Float|^__float/.test(cursor.text);
      const type = result.type || inferred || (basic.length > 0 && !complexFloat) ? undefined : namedType(context);
      if (!type) break;
      result.type = type;
      cursor.advance();
    } else if (kind === "struct" || kind === "union" || kind === "enum") result.type = tagged(context);
    else if (kind === "typeof" || (kind === "_Atomic" && cursor.peek() === "(")) result.type = typeOperand(context);
    else if (atAttribute(cursor)) attributes(cursor, result.attributes);
    else {
      if (kind === "static") result.staticKeyword = cursor.position;
      if (BASIC.has(kind)) basic.push(kind);
      else if (STORAGE.has(kind)) result.storage.push(kind);
      else if (kind === "_Noreturn") result.attributes.push("noreturn");
      else if (kind === "__auto_type") inferred = true;
      else if (!QUALIFIERS.has(kind) && kind !== "_Alignas" && kind !== "__extension__") break;
      cursor.advance();
      if (kind === "_Alignas" || kind === "_BitInt") cursor.skipGroup("(");
    }
  }
  cursor.ascend();
  if (basic.length > 0) result.type = result.type ? EXOTIC : basicType(basic);
  else if (!inferred && !result.storage.includes("auto")) result.type ??= INT;
  return result;
}

/** typeof: ( "typeof" | "_Atomic" ) "(" ( type-name | expression ) ")" */
function typeOperand(context: Context): Type {
  const { cursor } = context;
  cursor.advance();
  cursor.expect("(");
  const type = atSpecifier(context) ? typeName(context) : context.expression().type;
  cursor.expect(")");
  return type;
}

/** ( "struct" | "union" | "enum" ) attributes [ tag ] [ ":" specifiers ] [ "{" ... "}" ] */
function tagged(context: Context): Type {
  const { cursor, scopes } = context;
  const isEnum = cursor.tokens.kind(cursor.advance()) === "enum";
  attributes(cursor);
  const tag = cursor.at("identifier") ? cursor.tokens.symbols[cursor.advance()] : undefined;
  const underlying = isEnum ? underlyingType(context) : undefined;
  const visible = tag === undefined ? undefined : scopes.tags.get(tag);
  const declares = cursor.at("{") || cursor.at(";");
  let type = visible && (!declares || visible.depth === scopes.depth) ? visible.type : undefined;
  if (!type) {
    type = isEnum ? (underlying ?? ENUMERATION) : { kind: "record", members: new Map() };
    if (tag !== undefined) scopes.tags.set(tag, { type, depth: scopes.depth });
  }
  if (cursor.accept("{")) {
    scopes.definitions++;
    if (type.kind === "record") members(context, type);
    else enumerators(context, underlying);
  }
  return type;
}

/** A colon after `enum tag` may also start the width of a bit-field, or the result of a generic association. */
function underlyingType(context: Context): Type | undefined {
  const { cursor } = context;
  if (!cursor.accept(":")) return undefined;
  if (atSpecifier(context)) return specifiers(context).type;
  cursor.seek(cursor.position - 1);
  return undefined;
}

/** members: { specifiers [ declarator ] [ ":" width ] { "," ... } ";" | static-assertion } "}" */
function members(context: Context, record: RecordType): void {
  const { cursor } = context;
  while (!cursor.accept("}")) {
    if (cursor.accept(";") || cursor.accept("__extension__") || staticAssertion(context)) continue;
    const base = specifiers(context);
    if (cursor.at(";") && base.type?.kind === "record") {
      for (const [name, type] of base.type.members) if (!record.members.has(name)) record.members.set(name, type);
    }
    do {
      const { name, type } = declarator(context, base);
      if (name !== undefined) record.members.set(cursor.tokens.symbols[name], type);
      if (cursor.accept(":")) context.assignment();
      attributes(cursor);
    } while (cursor.accept(","));
    if (!cursor.at("}")) cursor.expect(";");
  }
}

/** enumerators: { name attributes [ "=" constant ] [ "," ] } "}" */
function enumerators(context: Context, underlying: Type | undefined): void {
  const { cursor, scopes } = context;
  let value: bigint | undefined = 0n;
  while (!cursor.accept("}")) {
    const symbol = cursor.tokens.symbols[cursor.expect("identifier")];
    attributes(cursor);
    if (cursor.accept("=")) value = context.assignment().value;
    const type = underlying ?? (converted(value, INT) === value ? INT : LONG);
    // The type of a constant too large for an int depends on those that follow, so its value cannot be folded.
    scopes.names.set(symbol, { kind: "constant", type, value: type === INT || underlying ? value : undefined });
    if (value !== undefined) value++;
    if (!cursor.at("}")) cursor.expect(",");
  }
}

/** Passes a static assertion, if there is one, up to its semicolon. */
export function staticAssertion(context: Context): boolean {
  if (keywordAt(context) !== "_Static_assert") return false;
  context.cursor.advance();
  context.cursor.skipGroup("(");
  return true;
}

/** type-name: specifiers declarator */
export function typeName(context: Context): Type {
  return declarator(context, specifiers(context), "abstract").type;
}

/** In an "abstract" declarator, as of a parameter, a parenthesis before a type starts a parameter list. */
export function declarator(context: Context, base: Specifiers, form: "named" | "abstract" = "named"): Declarator {
  const result: Declarator = { name: undefined, type: UNKNOWN, attributes: [...base.attributes] };
  const steps = derivations(context, result, form);
  result.type = withAttributes(base.type ?? UNKNOWN, result.attributes);
  for (const step of steps) {
    const target = result.type;
    result.type =
      step.kind === "function"
        ? { kind: "function", target, parameters: step.parameters }
        : { kind: step.kind, target };
  }
  return result;
}

/**
 * declarator: { "*" qualifiers } [ name | "(" declarator ")" ] { "[" ... "]" | "(" parameters ")" }
 *
 * Returns the steps from the base type to the declared one, so that a nested declarator is read only once.
 */
function derivations(context: Context, result: Declarator, form: "named" | "abstract"): Derivation[] {
  const { cursor } = context;
  const pointers: Derivation[] = [];
  const suffixes: Derivation[] = [];
  let inner: Derivation[] = [];
  cursor.descend();
  for (;;) {
    attributes(cursor, result.attributes);
    if (cursor.accept("*")) pointers.push({ kind: "pointer" });
    else if (QUALIFIERS.has(cursor.kind)) cursor.advance();
    else break;
  }
  if (cursor.at("identifier")) result.name = cursor.advance();
  else if (cursor.at("(") && (form === "named" || !atParameters(context))) {
    cursor.advance();
    inner = derivations(context, result, form);
    cursor.expect(")");
  }
  for (;;) {
    attributes(cursor, result.attributes);
    if (cursor.at("(")) suffixes.push({ kind: "function", parameters: parameters(context) });
    else if (cursor.at("[")) {
      cursor.skipGroup("[");
      suffixes.push({ kind: "array" });
    } else break;
  }
  cursor.ascend();
  return pointers.concat(suffixes.reverse(), inner);
}

function atParameters(context: Context): boolean {
  const { cursor } = context;
  const opening = cursor.advance();
  attributes(cursor);
  const found = cursor.at(")") || cursor.at("...") || atSpecifier(context);
  cursor.seek(opening);
  return found;
}

/** parameters: "(" { specifiers declarator | "..." } ")". A K&R list of names reads as so many implicit ints. */
function parameters(context: Context): Parameter[] {
  const { cursor, scopes } = context;
  const list: Parameter[] = [];
  cursor.expect("(");
  scopes.enter();
  while (!cursor.at(")") && !cursor.accept("...")) {
    const { name, type } = declarator(context, specifiers(context), "abstract");
    const parameter = { name, type: decayed(type) };
    if (name !== undefined) scopes.names.set(cursor.tokens.symbols[name], { kind: "object", type: parameter.type });
    if (type.kind !== "void") list.push(parameter);
    // In GNU C, what comes before a semicolon only declares parameters in advance.
    if (cursor.accept(";")) list.length = 0;
    else if (!cursor.accept(",")) break;
  }
  scopes.leave();
  cursor.expect(")");
  return list;
}
