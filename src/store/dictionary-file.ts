import { readFileSync, statSync } from "node:fs";
import { reasonOf, UsageError } from "../errors.js";
import { plainBytesOf } from "../text-file.js";
import { listInputFiles, readInputFiles } from "./input-files.js";

const LARGEST_FILE = 16 << 20;
const LONGEST_TOKEN = 1024;
const MOST_WARNINGS = 10;

const ESCAPES: Partial<Record<string, string>> = {
  a: "\x07",
  b: "\b",
  e: "\x1b",
  f: "\f",
  n: "\n",
  r: "\r",
  t: "\t",
  v: "\v",
  "\\": "\\",
  '"': '"',
  "'": "'",
  "?": "?",
};

function unescape(quoted: string): string {
  return quoted.replaceAll(
    /\\(?:x([0-9a-fA-F]{1,2})|([0-3][0-7]{2}|[0-7]{1,2})|(.))/g,
    (_, hex?: string, octal?: string, other?: string) => {
      if (hex ?? octal) return String.fromCharCode(hex ? parseInt(hex, 16) : parseInt(octal ?? "", 8));
      const character = ESCAPES[other ?? ""];
      if (character === undefined) throw new Error(`\\${other ?? ""} is not an escape; write \\\\ for a backslash`);
      return character;
    },
  );
}

/** `"value"`, `name="value"` or `name@level="value"`. As in libFuzzer, a quote inside the value needs no escape. */
function parseLine(line: string): Uint8Array {
  const match = /^[^"]*"((?:[^"\\]|\\.)*)"[ \t]*(?:#.*)?$/.exec(line) ?? /^[^"]*"((?:[^\\]|\\.)*)"$/.exec(line);
  if (!match) throw new Error('expected "value" or name="value"');
  const token = Buffer.from(unescape(match[1]), "latin1");
  if (token.length === 0) throw new Error("the value is empty");
  if (token.length > LONGEST_TOKEN) throw new Error(`the value is longer than ${LONGEST_TOKEN} bytes`);
  return token;
}

/** Parses a dictionary in libFuzzer's or AFL's syntax. A bad line is reported and skipped. */
export function parseDictionary(file: Buffer, complain: (line: number, problem: string) => void): Uint8Array[] {
  return plainBytesOf(file)
    .toString("latin1")
    .split(/\r\n|\r|\n/)
    .flatMap((text, index) => {
      const line = text.length > 8 * LONGEST_TOKEN ? text : text.replace(/^[ \t]+|[ \t]+$/g, "");
      if (line === "" || line.startsWith("#")) return [];
      try {
        if (line.length > 8 * LONGEST_TOKEN) throw new Error("the line is too long");
        return [parseLine(line)];
      } catch (error) {
        complain(index + 1, reasonOf(error));
        return [];
      }
    });
}

function readTokens(path: string, warn: (message: string) => void): Uint8Array[] {
  const status = statSync(path);
  // AFL's other form: a folder with one token in each file.
  if (status.isDirectory()) {
    const files = listInputFiles([path], "dictionary", warn).filter((file) => {
      const fits = file.size > 0 && file.size <= LONGEST_TOKEN;
      if (!fits) warn(`Skipping ${file.path}: a token has 1 to ${LONGEST_TOKEN} bytes.`);
      return fits;
    });
    return [...readInputFiles(files, warn)];
  }
  if (status.size > LARGEST_FILE) throw new Error(`it is larger than the limit of ${LARGEST_FILE >> 20} MiB`);
  let problems = 0;
  const tokens = parseDictionary(readFileSync(path), (line, problem) => {
    if (++problems <= MOST_WARNINGS) warn(`${path}:${line}: ${problem}. Skipping this line.`);
  });
  if (problems > MOST_WARNINGS) warn(`${path}: skipping ${problems - MOST_WARNINGS} more bad lines.`);
  return tokens;
}

export function readDictionary(path: string, warn: (message: string) => void): Uint8Array[] {
  try {
    const tokens = readTokens(path, warn);
    if (tokens.length === 0) warn(`The dictionary ${path} has no tokens.`);
    return tokens;
  } catch (cause) {
    throw new UsageError(`Cannot read the dictionary ${path}: ${reasonOf(cause)}.`, {
      remedy: 'Give --dict a text file with one "token" on each line.',
      cause,
    });
  }
}
