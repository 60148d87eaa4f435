import { readFileSync, statSync } from "node:fs";
import { inputWords, languageOf, wordsFor, type Input, type Option } from "./command-line.js";
import type { Invocation } from "./invocation.js";
import { warn } from "./messages.js";
import { decodeWord, encodeWord } from "./raw-words.js";
import { TARGET_HEADER, type Target } from "./target.js";

/** A C file as the rewriter takes it: preprocessed, one character per byte. */
export interface Preprocessed {
  text: string;
  target: Target;
}

const SKIP_COMMENT = "/*BunnySkip*/";
const LINE_MARKER = /^# \d+ "((?:[^"\\\n]|\\.)*)"/gm;
const LITERAL_OR_LAYOUT = /^# \d+ .*|("(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*')|\/\*[^]*?\*\/|\/\/.*|\s/gm;

/** Nothing if the source or the options are at fault. Prints no diagnostics: that is left to the plain compiler. */
export async function preprocess(invocation: Invocation, source: Input): Promise<Preprocessed | undefined> {
  if (languageOf(source, invocation.cxxDriver) === "preprocessed-c") {
    const text = readSource(invocation, source);
    const target = await invocation.target();
    return text === undefined || !target ? undefined : { text, target };
  }

  const plain = await runPreprocessor(invocation, source, []);
  if (!plain || !usesSkipComment(invocation, source, plain.text)) return plain;

  // Keeping comments can change what the preprocessor does, as when one stands before a directive.
  const commented = await runPreprocessor(invocation, source, ["-C"]);
  if (commented && withoutLayout(commented.text) === withoutLayout(plain.text)) return commented;
  warn(`${source.path}: ${SKIP_COMMENT} is ignored, as keeping comments changes this file's meaning; write BunnySkip.`);
  return plain;
}

async function runPreprocessor(
  invocation: Invocation,
  source: Input,
  extra: string[],
): Promise<Preprocessed | undefined> {
  const output = invocation.workspace.path(".i");
  const options = invocation.options.filter((option) => !duplicatesInclude(option, invocation.options));
  const args = [
    ...invocation.added,
    ...wordsFor(options, "general", "preprocessor"),
    ...invocation.sourceFlags,
    ...extra,
    ...["-D__BUNNY_REWRITING__", "-include", TARGET_HEADER, "-w", "-E", "-o", output],
    ...inputWords(source),
  ];
  const { status } = await invocation.run(args, { quiet: true, input: invocation.stdinFor(source) });
  return status === 0 ? invocation.learnTarget(readFileSync(output, "latin1")) : undefined;
}

/** Under -E, clang reads a precompiled header's source instead, and so twice if it is also named by -include. */
function duplicatesInclude(option: Option, options: readonly Option[]): boolean {
  if (option.name !== "-include-pch") return false;
  const header = option.value?.replace(/\.[gp]ch$/, "");
  return options.some(({ name, value }) => name === "-include" && value === header);
}

function usesSkipComment(invocation: Invocation, source: Input, text: string): boolean {
  if (readSource(invocation, source)?.includes(SKIP_COMMENT)) return true;
  return filesIn(text).some((file) => readRegularFile(file)?.includes(SKIP_COMMENT));
}

function withoutLayout(text: string): string {
  return text.replace(LITERAL_OR_LAYOUT, "$1");
}

/** The files that the line markers of preprocessed text name. */
export function filesIn(text: string): string[] {
  const names = new Set(Array.from(text.matchAll(LINE_MARKER), ([, name = ""]) => name));
  return [...names].map((name) => {
    const bytes = name.replace(/\\([0-7]{3}|.)/g, (_, escape: string) =>
      escape.length === 3 ? String.fromCharCode(parseInt(escape, 8)) : escape,
    );
    return decodeWord(Buffer.from(bytes, "latin1"));
  });
}

export function readSource(invocation: Invocation, source: Input): string | undefined {
  return (invocation.stdinFor(source) ?? readRegularFile(source.path))?.toString("latin1");
}

/** `#line` may name anything, such as a file that is missing or a terminal. */
function readRegularFile(path: string): Buffer | undefined {
  try {
    return statSync(encodeWord(path)).isFile() ? readFileSync(encodeWord(path)) : undefined;
  } catch {
    return undefined;
  }
}
