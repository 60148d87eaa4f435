import type { Span } from "../lex/tokens.js";
import { attributes } from "./attributes.js";
import type { Context } from "./context.js";
import { atSpecifier, type Declarator, declarator, type Specifiers, specifiers } from "./specifiers.js";
import type { Expression, FunctionDefinition } from "./syntax.js";
import { decayed, INT, type Parameter, withAttributes } from "./types.js";

export interface Declaration {
  /** The initialisers that are evaluated when control reaches the declaration. */
  initializers: Expression[];
  /** It binds a variable to a named register. */
  pinsRegister: boolean;
  /** If it is a function definition. The cursor is then at the body. */
  definition: FunctionDefinition | undefined;
}

/** declaration: specifiers { declarator [ asm-label ] attributes [ "=" initializer ] [ "," ] } ";" | definition */
export function declaration(context: Context): Declaration {
  const { cursor } = context;
  const result: Declaration = { initializers: [], pinsRegister: false, definition: undefined };
  const base = specifiers(context);
  if (cursor.accept(";")) return result;
  do {
    const declared = declarator(context, base);
    const { name } = declared;
    if (name === undefined) throw cursor.unexpected("a declaration");
    if (cursor.accept("asm")) {
      cursor.skipGroup("(");
      declared.attributes.push("asm");
      result.pinsRegister ||= base.storage.includes("register");
      const trailing = attributes(cursor);
      declared.type = withAttributes(declared.type, trailing);
      declared.attributes.push(...trailing);
    }
    declare(context, base, name, declared);
    if (cursor.accept("=")) initialize(context, base, name, result.initializers);
    else if (!cursor.at(",") && !cursor.at(";")) {
      result.definition = { ...definition(context, name, declared), staticKeyword: base.staticKeyword };
      return result;
    }
  } while (cursor.accept(","));
  cursor.expect(";");
  return result;
}

function declare(context: Context, { storage }: Specifiers, name: number, declared: Declarator): void {
  const { scopes, globals } = context;
  const symbol = context.cursor.tokens.symbols[name];
  const isTypedef = storage.includes("typedef");
  scopes.names.set(symbol, { kind: isTypedef ? "typedef" : "object", type: declared.type });
  if (scopes.depth > 0 || isTypedef) return;

  const global = globals.get(symbol) ?? { attributes: [], exported: false, internal: false };
  globals.set(symbol, global);
  global.attributes.push(...declared.attributes);
  global.internal ||= storage.includes("static");
  // C99 and GNU C89 give `inline` and `extern inline` opposite meanings.
  const standard = context.standardInline && !global.attributes.includes("gnu_inline");
  const inlineOnly = storage.includes("inline") && storage.includes("extern") !== standard;
  global.exported = !global.internal && (!inlineOnly || (standard && global.exported));
}

function initialize(context: Context, base: Specifiers, name: number, evaluated: Expression[]): void {
  const { cursor, scopes } = context;
  const symbol = cursor.tokens.symbols[name];
  const isConstant = base.storage.includes("constexpr");
  const isStatic = isConstant || scopes.depth === 0 || base.storage.includes("static");
  let span: Span;
  if ((isConstant || !base.type) && !cursor.at("{")) {
    const value = context.assignment();
    const type = base.type ? (scopes.names.get(symbol)?.type ?? INT) : decayed(value.type);
    scopes.names.set(symbol, isConstant ? { kind: "constant", type, value: value.value } : { kind: "object", type });
    if (!isStatic) evaluated.push(value);
    span = value;
  } else if (isStatic) span = cursor.skipInitializer();
  else {
    initializer(context, evaluated);
    return;
  }
  const global = scopes.depth === 0 ? context.globals.get(symbol) : undefined;
  if (global) global.initializer = { first: span.first, last: span.last };
}

/** initializer: assignment | "{" { designators initializer [ "," ] } "}". Adds each value to `values`. */
export function initializer(context: Context, values: Expression[]): void {
  const { cursor } = context;
  if (!cursor.accept("{")) {
    const value = context.assignment();
    if (!value.constant) values.push(value);
    return;
  }
  cursor.descend();
  while (!cursor.accept("}")) {
    designators(context);
    initializer(context, values);
    if (!cursor.at("}")) cursor.expect(",");
  }
  cursor.ascend();
}

/** designators: { "." name | "[" ... "]" } [ "=" ] | name ":" */
function designators({ cursor }: Context): void {
  if (cursor.at("identifier") && cursor.peek() === ":") cursor.seek(cursor.position + 2);
  while (cursor.at(".") || cursor.at("[")) {
    if (cursor.accept(".")) cursor.expect("identifier");
    else cursor.skipGroup("[");
  }
  cursor.accept("=");
}

/** definition: specifiers declarator { declaration } [ "BunnySkip" ] block */
function definition(context: Context, name: number, declared: Declarator): FunctionDefinition {
  const { cursor } = context;
  const { type } = declared;
  if (type.kind !== "function") throw cursor.unexpected("';'");
  const parameters = oldStyleParameters(context, type.parameters);
  const skipped = cursor.acceptSkip();
  const braces = cursor.skipGroup("{");
  cursor.seek(braces.first);
  return { name, returns: type.target, parameters, attributes: declared.attributes, braces, skipped };
}

/** Reads the declarations between a K&R parameter list and the body. */
function oldStyleParameters(context: Context, parameters: Parameter[]): Parameter[] {
  const { cursor, scopes } = context;
  if (!atSpecifier(context)) return parameters;
  const { symbols } = cursor.tokens;
  scopes.enter();
  cursor.descend();
  for (const { name } of parameters)
    if (name !== undefined) scopes.names.set(symbols[name], { kind: "object", type: INT });
  while (atSpecifier(context)) {
    if (declaration(context).definition) throw cursor.unexpected("';'");
  }
  const typed = parameters.map(({ name, type }) => ({
    name,
    type: name === undefined ? type : decayed(scopes.names.get(symbols[name])?.type ?? type),
  }));
  cursor.ascend();
  scopes.leave();
  return typed;
}
