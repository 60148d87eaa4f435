import { extname } from "node:path";
import { lookUpOption, type Role } from "./options.js";

export interface Option {
  kind: "option";
  /** The table's name for it, or the whole word if the table has none. */
  name: string;
  role: Role;
  value: string | undefined;
  /** As it was written. */
  words: string[];
}

export interface Input {
  kind: "input";
  path: string;
  /** What an earlier `-x` declared it to be. */
  declared: string | undefined;
}

export type Argument = Option | Input;

export type Language = "c" | "preprocessed-c" | "c++" | "other";

const LANGUAGES = new Map<string, Language>([
  ["c", "c"],
  ["cpp-output", "preprocessed-c"],
  ["c++", "c++"],
  ["c++-cpp-output", "c++"],
]);

const EXTENSIONS = new Map<string, Language>([
  [".c", "c"],
  [".i", "preprocessed-c"],
  ...[".cc", ".cp", ".cxx", ".cpp", ".CPP", ".c++", ".C", ".ii"].map((extension) => [extension, "c++"] as const),
]);

const HEADER_EXTENSIONS = new Set([".h", ".hh", ".H", ".hp", ".hxx", ".hpp", ".HPP", ".h++", ".tcc"]);

/** Parses a compiler's arguments, in order. Returns nothing if the last option lacks its value. */
export function parseCommandLine(words: readonly string[]): Argument[] | undefined {
  const parsed: Argument[] = [];
  let declared: string | undefined;
  let position = 0;
  while (position < words.length) {
    const word = words[position];
    if (word === "-" || !word.startsWith("-")) {
      parsed.push({ kind: "input", path: word, declared });
      position++;
      continue;
    }
    const option = readOption(word, words.slice(position + 1, position + 4));
    if (!option) return undefined;
    if (option.role === "language") declared = option.value === "none" ? undefined : option.value;
    parsed.push(option);
    position += option.words.length;
  }
  return parsed;
}

function readOption(word: string, following: readonly string[]): Option | undefined {
  const { spec, joined } = lookUpOption(word);
  const option: Option = { kind: "option", name: spec.name, role: spec.role, value: joined, words: [word] };
  if (spec.value === "none" || joined !== undefined) return option;

  if (following.length === 0) return undefined;
  const [value, nextWord, nextValue] = following;
  // `-Xclang -include -Xclang file` is one option for clang's front end, and must be kept or dropped as one.
  const inner = word === "-Xclang" && nextWord === "-Xclang" ? readOption(value, following.slice(2)) : undefined;
  if (inner?.role === "preprocessor" && inner.words.length === 2) {
    return { ...inner, words: [word, value, word, nextValue] };
  }
  return { ...option, value, words: [word, value] };
}

export function optionsOf(args: readonly Argument[]): Option[] {
  return args.filter((argument) => argument.kind === "option");
}

export function inputsOf(args: readonly Argument[]): Input[] {
  return args.filter((argument) => argument.kind === "input");
}

export function hasOption(options: readonly Option[], ...names: string[]): boolean {
  return options.some(({ name }) => names.includes(name));
}

/** The words of the options that have one of these roles. */
export function wordsFor(options: readonly Option[], ...roles: Role[]): string[] {
  return options.filter(({ role }) => roles.includes(role)).flatMap(({ words }) => words);
}

export function wordsOf(args: readonly Argument[]): string[] {
  return args.flatMap((argument) => (argument.kind === "option" ? argument.words : [argument.path]));
}

/** The words that name an input wherever it is placed in a command. */
export function inputWords({ path, declared }: Input): string[] {
  return declared === undefined ? [path] : ["-x", declared, path];
}

/** g++ and clang++ take `.c` files for C++, hence `cxxDriver`. */
export function languageOf({ path, declared }: Input, cxxDriver: boolean): Language {
  if (declared !== undefined) return LANGUAGES.get(declared) ?? "other";
  const language = EXTENSIONS.get(extname(path)) ?? "other";
  return cxxDriver && language !== "other" ? "c++" : language;
}

export function isHeader({ path, declared }: Input): boolean {
  return declared === undefined ? HEADER_EXTENSIONS.has(extname(path)) : declared.endsWith("-header");
}

export function isAssembly({ path, declared }: Input): boolean {
  return declared === undefined ? [".s", ".S", ".sx"].includes(extname(path)) : declared.startsWith("assembler");
}
