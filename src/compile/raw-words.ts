import { isUtf8 } from "node:buffer";
import { readFileSync } from "node:fs";

// To the kernel an argument is bytes, but Node takes it for UTF-8, and would corrupt a Latin-1 file name or -D value.
// So in a word that is not UTF-8, each byte above ASCII is kept as a lone surrogate, which no real text contains.

export function decodeWord(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  return Array.from(bytes, (byte) => String.fromCharCode(byte < 0x80 ? byte : 0xdc00 + byte)).join("");
}

/** Whether the word can reach a program only through a response file. */
export function isRaw(word: string): boolean {
  return /\p{Surrogate}/u.test(word);
}

export function encodeWord(word: string): Buffer {
  return Buffer.from(word, isRaw(word) ? "latin1" : "utf8");
}

/** This process's arguments, after the script's name. */
export function ownArguments(): string[] {
  const words = process.argv.slice(2);
  if (!words.some((word) => word.includes("\ufffd"))) return words;
  const raw = readFileSync("/proc/self/cmdline", "latin1").split("\0");
  return raw.slice(-1 - words.length, -1).map((word) => decodeWord(Buffer.from(word, "latin1")));
}
