import { readFileSync } from "node:fs";
import { UsageError } from "../errors.js";

const DEEPEST_NESTING = 64;

/** Splits text as GCC splits a response file: at white space, with quotes and backslashes, and nothing expanded. */
export function splitWords(text: string): string[] {
  const words: string[] = [];
  let word: string | undefined;
  let quote = "";
  for (let i = 0; i < text.length; i++) {
    const character = text.charAt(i);
    if (character === "\\") {
      word = (word ?? "") + text.charAt(++i);
    } else if (character === quote) {
      quote = "";
    } else if (quote === "" && (character === '"' || character === "'")) {
      quote = character;
      word ??= "";
    } else if (quote === "" && " \t\n\r\f\v".includes(character)) {
      if (word !== undefined) words.push(word);
      word = undefined;
    } else {
      word = (word ?? "") + character;
    }
  }
  if (word !== undefined) words.push(word);
  return words;
}

/** The text of a response file that holds exactly these words. */
export function joinWords(words: readonly string[]): string {
  return words.map((word) => `"${word.replace(/["\\]/g, "\\$&")}"\n`).join("");
}

/** Replaces each `@file` with the words in it. One that cannot be read stays as it is, for the compiler to judge. */
export function expandResponseFiles(args: readonly string[], depth = 0): string[] {
  return args.flatMap((word) => {
    const text = word.startsWith("@") ? readIfPossible(word.slice(1)) : undefined;
    if (text === undefined) return [word];
    if (depth === DEEPEST_NESTING) {
      throw new UsageError(`${word} is nested more than ${DEEPEST_NESTING} response files deep.`, {
        remedy: "Check whether it names itself.",
      });
    }
    return expandResponseFiles(splitWords(text), depth + 1);
  });
}

function readIfPossible(path: string): string | undefined {
  try {
    return readFileSync(path, "utf8");
  } catch {
    return undefined;
  }
}
