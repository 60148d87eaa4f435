import { createHash } from "node:crypto";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { reasonOf, UsageError } from "../errors.js";
import { LONGEST_INPUT } from "../execute/batch.js";

export interface InputFile {
  path: string;
  size: number;
}

export interface NamedInput {
  name: string;
  data: Uint8Array;
}

const TOO_LARGE = `it is larger than the limit of ${LONGEST_INPUT >> 20} MiB`;

/**
 * The files at `paths`, and in and below those that are folders, in the order of their names. A path that cannot be
 * read is an error; a file inside a folder that cannot be used is a warning.
 */
export function listInputFiles(
  paths: readonly string[],
  what: string,
  warn: (message: string) => void,
  isOver?: () => boolean,
): InputFile[] {
  const files: InputFile[] = [];
  const visited = new Set<string>();
  const visit = (path: string): void => {
    const status = statSync(path);
    if (status.isFile()) {
      if (status.size > LONGEST_INPUT) throw new Error(TOO_LARGE);
      files.push({ path, size: status.size });
      return;
    }
    if (!status.isDirectory()) throw new Error("it is neither a file nor a folder");
    // Links can lead in a circle.
    const identity = `${status.dev}:${status.ino}`;
    if (visited.has(identity)) return;
    visited.add(identity);
    for (const name of readdirSync(path).sort()) {
      if (isOver?.()) return;
      try {
        if (!name.startsWith(".")) visit(join(path, name));
      } catch (error) {
        warn(`Skipping ${join(path, name)}: ${reasonOf(error)}.`);
      }
    }
  };
  for (const path of paths) {
    try {
      visit(path);
    } catch (cause) {
      throw new UsageError(`Cannot read the ${what} ${path}: ${reasonOf(cause)}.`, {
        remedy: "Check the path and its permissions.",
        cause,
      });
    }
  }
  return files;
}

export function readInputFile(path: string): Uint8Array {
  try {
    if (statSync(path).size > LONGEST_INPUT) throw new Error(TOO_LARGE);
    return readFileSync(path).subarray(0, LONGEST_INPUT);
  } catch (cause) {
    throw new UsageError(`Cannot read the input ${path}: ${reasonOf(cause)}.`, {
      remedy: "Check the path and its permissions.",
      cause,
    });
  }
}

/** The name of an input in a corpus, which is the one that libFuzzer gives it. */
export function nameOfInput(input: Uint8Array): string {
  return createHash("sha1").update(input).digest("hex");
}

/** Reads one file at a time, so that a large corpus is never all in memory. */
export function* readInputFiles(files: readonly InputFile[], warn: (message: string) => void): Generator<Uint8Array> {
  for (const { path } of files) {
    try {
      yield readFileSync(path).subarray(0, LONGEST_INPUT);
    } catch (error) {
      warn(`Skipping ${path}: ${reasonOf(error)}.`);
    }
  }
}
