import { statSync } from "node:fs";
import { resolve } from "node:path";
import which from "which";
import { UsageError } from "../errors.js";
import type { Part } from "./parts.js";

/** Stands in a target's arguments for the file that holds the input. */
export const INPUT_PLACEHOLDER = "@@";

/** With "tcp" and "udp" the target is the server at this address; with "listen" it is a client that calls it. */
export interface Endpoint {
  kind: "tcp" | "udp" | "listen";
  host: string;
  port: number;
}

/** A program to run, and the limits on one run of it. */
export interface Target {
  /** An absolute path. */
  program: string;
  args: readonly string[];
  timeoutMs: number;
  /** Zero for none. */
  memoryLimitBytes: number;
  /** The longest that a run may go without entering a function. */
  stallMs?: number;
  socket?: Endpoint;
  /** An absolute path that holds the input during each run. */
  inputFile?: string;
  /** How an input divides into parts, and the folder that says so. */
  parts?: { folder: string; list: readonly Part[] };
  /** The program is run even if it has no runtime. */
  mayBeUninstrumented?: boolean;
  /** The value of FUZZER: which of the program's named targets to run. */
  name?: string;
  /** For the input file, if the arguments give it none. */
  seedSuffix?: string;
  /** `args` are not the user's, who gave none. */
  isFileGuessed?: boolean;
  /** Never rerun main in one process. */
  alwaysForks?: boolean;
  ignoresLeaks?: boolean;
  /** Nobody asked for its main, so it is run only if it turns out to hold a harness. */
  onlyHarness?: boolean;
  /** The time limit holds for a harness's first call too, as it does under libFuzzer. */
  allowsNoSetUp?: boolean;
  /** The most that a harness may ask for in one allocation, if that is not the limit on memory. */
  blockLimitBytes?: number;
  /** Holds copies of the sources under their absolute paths. */
  sourcesFolder?: string;
  /** Searched first for shared libraries. */
  libraryFolder?: string;
  /** The path or URL of the bundle that the program was unpacked from. */
  bundle?: string;
}

export function isScript(program: string): boolean {
  return /\.[cm]?js$/.test(program);
}

export function isUrl(text: string): boolean {
  return /^https?:\/\//i.test(text);
}

export function isBundle(program: string): boolean {
  return isUrl(program) || /\.(?:tar\.gz|tgz)$/.test(program);
}

/** Finds a program as a shell would. */
export function locateProgram(name: string): string {
  if (isScript(name) && statSync(name, { throwIfNoEntry: false })?.isFile()) return resolve(name);
  const found = which.sync(name, { nothrow: true });
  if (found !== null) return resolve(found);

  const status = statSync(name, { throwIfNoEntry: false });
  if (!status) {
    throw new UsageError(`Cannot find the program ${name}.`, {
      remedy: "Build it first, and check the path after --.",
    });
  }
  if (status.isFile() && !name.includes("/")) {
    throw new UsageError(`The program ${name} is not on the PATH.`, {
      remedy: `To run the one here, write ./${name}.`,
    });
  }
  throw new UsageError(`${name} is not an executable file.`, {
    remedy: "Name the built program after --, and check its permissions.",
  });
}
