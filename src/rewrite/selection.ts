import type { Span, Tokens } from "./lex/tokens.js";
import type { Outline } from "./parse/parser.js";
import type { FunctionDefinition, Global } from "./parse/syntax.js";

/** Attributes that make the compiler emit a static function that nothing calls. */
const KEEPING = ["used", "constructor", "destructor", "retain"];
/** Attributes of functions that can take no added code, or ask for none. */
const UNTOUCHABLE = ["naked", "interrupt", "no_caller_saved_registers", "no_sanitize_coverage", "no_sanitize:coverage"];
/** The compilers' own headers, and the folders in which the C library and the kernel keep their internals. */
const TOOLCHAIN_FOLDER = /\/lib(64)?\/(gcc|gcc-cross|clang)\/|\/(bits|sys|linux|asm|asm-generic|fortify)\/[^/]+$/;

/** The definitions that the compiler may emit: the exported ones, and those that they name, directly or not. */
export function usedDefinitions(tokens: Tokens, outline: Outline, globals: Map<number, Global>): FunctionDefinition[] {
  const contents = new Map<number, Span[]>();
  const addContent = (symbol: number, span: Span): void => {
    contents.set(symbol, [...(contents.get(symbol) ?? []), span]);
  };
  for (const { name, braces } of outline.definitions) addContent(tokens.symbols[name], braces);

  const namedInStrings = new Set<string>();
  for (const { first, last } of outline.assembly) {
    for (let token = first; token < last; token++) {
      for (const word of tokens.text(token).split(/\\.|\W/)) namedInStrings.add(word);
    }
  }
  for (const [symbol, { attributes, initializer }] of globals) {
    if (initializer) addContent(symbol, initializer);
    for (const attribute of attributes) {
      if (/^(alias|ifunc|weakref):/.test(attribute)) namedInStrings.add(attribute.slice(attribute.indexOf(":") + 1));
    }
  }

  const used = new Set<number>();
  for (const [symbol, { exported, attributes }] of globals) {
    if (!contents.has(symbol)) continue;
    const kept = exported || KEEPING.some((attribute) => attributes.includes(attribute));
    if (kept || namedInStrings.has(tokens.spellings[symbol])) used.add(symbol);
  }
  // A set's iterator also visits what is added on the way.
  for (const symbol of used) {
    for (const { first, last } of contents.get(symbol) ?? []) {
      for (let token = first; token <= last; token++) {
        if (contents.has(tokens.symbols[token])) used.add(tokens.symbols[token]);
      }
    }
  }
  return outline.definitions.filter(({ name }) => used.has(tokens.symbols[name]));
}

export function isUntouchable(attributes: string[]): boolean {
  return UNTOUCHABLE.some((attribute) => attributes.includes(attribute));
}

/**
 * Whether a function is a helper of the C library or the compiler, rather than part of a library that merely lives in
 * a system folder. Only they use reserved names, which they must so that no macro of the user's can break them.
 */
export function belongsToToolchain(tokens: Tokens, { name, parameters, attributes }: FunctionDefinition): boolean {
  const file = tokens.file(name);
  if (!file.system) return false;
  const isReserved = (token: number | undefined): boolean => token !== undefined && /^_[_A-Z]/.test(tokens.text(token));
  return (
    TOOLCHAIN_FOLDER.test(file.name) ||
    attributes.includes("gnu_inline") ||
    isReserved(name) ||
    (parameters.length > 0 && parameters.every((parameter) => isReserved(parameter.name)))
  );
}
