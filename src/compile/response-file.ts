import { readFileSync } from "node:fs";
import { UsageError } from "../errors.js";
import { plainBytesOf } from "../text-file.js";
import { decodeWord, encodeWord } from "./raw-words.js";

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

/** A response file that holds exactly these words. */
export function joinWords(words: readonly string[]): Buffer {
  return Buffer.concat(words.map((word) => encodeWord(`"${word.replace(/["\\]/g, "\\$&")}"\n`)));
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
    const words = splitWords(text).map((bytes) => decodeWord(Buffer.from(bytes, "latin1")));
    return expandResponseFiles(words, depth + 1);
  });
}

function readIfPossible(path: string): string | undefined {
  try {
    return plainBytesOf(readFileSync(encodeWord(path))).toString("latin1");
  } catch {
    return undefined;
  }
}
