import { createHash } from "node:crypto";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { reasonOf, UsageError } from "../errors.js";
import { LONGEST_INPUT } from "../execute/batch.js";
import { identityOf } from "./ownership.js";

export interface InputFile {
  path: string;
  size: number;
  /** The same by whatever path the file is reached. */
  identity: string;
}

export interface NamedInput {
  name: string;
  data: Uint8Array;
}

const TOO_LARGE = `it is larger than the limit of ${LONGEST_INPUT >> 20} MiB`;

function unreadable(what: string, cause: unknown): UsageError {
  const remedy =
    reasonOf(cause) === TOO_LARGE ? "Cut it down, or leave it out." : "Check the path and its permissions.";
  return new UsageError(`Cannot read the ${what}: ${reasonOf(cause)}.`, { remedy, cause });
}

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
      files.push({ path, size: status.size, identity: identityOf(status) });
      return;
    }
    if (!status.isDirectory()) throw new Error("it is neither a file nor a folder");
    // Links can lead in a circle.
    const identity = identityOf(status);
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
      throw unreadable(`${what} ${path}`, cause);
    }
  }
  return files;
}

export function readInputFile(path: string): Uint8Array {
  try {
    if (statSync(path).size > LONGEST_INPUT) throw new Error(TOO_LARGE);
    return readFileSync(path).subarray(0, LONGEST_INPUT);
  } catch (cause) {
    throw unreadable(`input ${path}`, cause);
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
