import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { reasonOf, UsageError } from "../errors.js";
import { LONGEST_INPUT } from "../execute/batch.js";
import { MOST_PARTS, type Part, SEPARATOR } from "../execute/parts.js";

const KEPT_SUFFIX = ".keep";

function read(folder: string): Part[] {
  const names = readdirSync(folder)
    .filter((name) => !name.startsWith("."))
    .sort((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)));
  if (names.length > MOST_PARTS) throw new Error(`it has more than ${MOST_PARTS} files`);
  let size = 0;
  const parts = names.map((name) => {
    const status = statSync(join(folder, name));
    if (!status.isFile()) throw new Error(`${name} is not a regular file`);
    size += status.size + SEPARATOR.length;
    if (size > LONGEST_INPUT) throw new Error(`it holds more than ${LONGEST_INPUT >> 20} MiB`);
    return { name, data: readFileSync(join(folder, name)), isKept: name.endsWith(KEPT_SUFFIX) };
  });
  const fuzzed = parts.filter((part) => !part.isKept);
  if (fuzzed.length === 0) throw new Error("it has no file to fuzz");
  const ambiguous = fuzzed.slice(0, -1).find((part) => part.data.includes(SEPARATOR));
  if (ambiguous)
    throw new Error(`${ambiguous.name} holds the bytes ${SEPARATOR.toString("hex")}, which separate parts`);
  return parts;
}

/** The files of a folder as the parts of one input, in the order of their names. */
export function readParts(folder: string): Part[] {
  try {
    return read(folder);
  } catch (cause) {
    throw new UsageError(`Cannot use ${folder} as an input: ${reasonOf(cause)}.`, {
      remedy: `Give a folder with one file for each part of one input. Files named *${KEPT_SUFFIX} are not fuzzed.`,
      cause,
    });
  }
}
