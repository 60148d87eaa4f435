import { basename, dirname, join, resolve } from "node:path";
import { UsageError } from "../errors.js";
import { addressOf } from "../execute/delivery.js";
import { argumentsOf, commonSuffix } from "../execute/input-name.js";
import { type Endpoint, INPUT_PLACEHOLDER, isScript, locateProgram, type Target } from "../execute/target.js";
import { shellCommand } from "../report/text.js";
import { listInputFiles } from "../store/input-files.js";
import { isWithin } from "../store/ownership.js";
import { readParts } from "../store/parts-folder.js";

/** A program, and the limits on one run of it. */
export interface TargetOptions {
  /** An executable, a JavaScript target, or the path or URL of a bundle. */
  program: string;
  /** `@@` stands for a file that holds the input. */
  args?: readonly string[];
  timeoutMs?: number;
  /** Zero for none. */
  memoryLimitBytes?: number;
  /** The longest that a run may go without entering a function. */
  stallMs?: number;
  /** Inputs go over this socket. */
  socket?: Endpoint;
  /** Inputs are written to this file. */
  inputFile?: string;
  /** A folder whose files are the parts of one input. */
  parts?: string;
  /** Run the program even if it was not built with Bunny. */
  uninstrumented?: boolean;
  /** Which of the program's named targets to run. The default is the environment's FUZZER. */
  fuzzTarget?: string;
}

/** What a bundle or a front end adds. None of it is for users to set. */
export interface TargetSettings
  extends
    TargetOptions,
    Pick<
      Target,
      | "ignoresLeaks"
      | "onlyHarness"
      | "allowsNoSetUp"
      | "blockLimitBytes"
      | "libraryFolder"
      | "sourcesFolder"
      | "bundle"
    >,
    Pick<FuzzOptions, "fork"> {}

export interface FuzzOptions extends TargetOptions {
  /** Zero for none. The default is a minute, or none if `runs` is given. */
  timeMs?: number;
  runs?: number;
  seed?: number;
  jobs?: number;
  /** Folders of inputs to start from. */
  seeds?: readonly string[];
  dictionaries?: readonly string[];
  maxLength?: number;
  keepGoing?: boolean;
  /** Fork a program for each input, and never rerun its main in one process. */
  fork?: boolean;
  /** A failure that happened once and never again fails the campaign too. */
  failOnUnconfirmed?: boolean;
  /** The output folder. */
  out?: string;
  /** Ends the campaign early, with its work saved. */
  signal?: AbortSignal;
}

export const DEFAULT_TIME_MS = 60_000;
const DEFAULT_TIMEOUT_MS = 1_000;
const DEFAULT_MEMORY_LIMIT = 2 * 1024 ** 3;
export const DEFAULT_MAX_LENGTH = 4096;
const SEEDS_GLANCED_AT = 200;

/** Refuses an input file in, or below, a folder of the user's own inputs: every run would overwrite it. */
export function protectFromInputFile(folders: readonly string[], { inputFile }: Pick<Target, "inputFile">): void {
  if (inputFile === undefined) return;
  const folder = folders.find((folder) => isWithin(inputFile, folder) || isWithin(dirname(inputFile), folder));
  if (folder === undefined) return;
  throw new UsageError(`Every run would write over ${inputFile}, which is among the inputs in ${folder}.`, {
    remedy: "Choose a path elsewhere for the file that the program reads.",
  });
}

/** A glance will do. A path that is wrong is reported where the inputs are read. */
export function suffixOfSeeds(paths: readonly string[]): string | undefined {
  const glance = (path: string): string[] => {
    let left = SEEDS_GLANCED_AT;
    try {
      return listInputFiles(
        [path],
        "seeds",
        () => undefined,
        () => left-- < 0,
      ).map((file) => file.path);
    } catch {
      return [];
    }
  };
  return commonSuffix(paths.flatMap(glance));
}

export function resolveTarget(options: TargetSettings): Target {
  const { args = [], socket, parts } = options;
  if (socket && (options.inputFile !== undefined || args.some((argument) => argument.includes(INPUT_PLACEHOLDER)))) {
    throw new UsageError("An input cannot go both to a socket and to a file.", {
      remedy: `Leave out the socket, or the input file and any ${INPUT_PLACEHOLDER}.`,
    });
  }
  const inputFile = options.inputFile === undefined ? undefined : resolve(options.inputFile);
  if (parts !== undefined) protectFromInputFile([parts], { inputFile });
  const name = options.fuzzTarget ?? process.env.FUZZER ?? "";
  return {
    name: name === "" || isScript(name) ? undefined : name,
    alwaysForks: options.fork,
    ignoresLeaks: options.ignoresLeaks,
    onlyHarness: options.onlyHarness,
    allowsNoSetUp: options.allowsNoSetUp,
    blockLimitBytes: options.blockLimitBytes,
    sourcesFolder: options.sourcesFolder,
    libraryFolder: options.libraryFolder,
    bundle: options.bundle,
    program: locateProgram(options.program),
    args,
    timeoutMs: options.timeoutMs ?? DEFAULT_TIMEOUT_MS,
    memoryLimitBytes: options.memoryLimitBytes ?? DEFAULT_MEMORY_LIMIT,
    stallMs: options.stallMs,
    socket,
    inputFile,
    parts: parts === undefined ? undefined : { folder: resolve(parts), list: readParts(parts) },
    mayBeUninstrumented: options.uninstrumented,
  };
}

/** What reports and the default output folder call a target. */
export function nameOfTarget({ name, program }: Pick<Target, "name" | "program">): string {
  return name !== undefined && /^\w+$/.test(name) ? name : basename(program);
}

export function defaultOutputFolder(target: Pick<Target, "name" | "program">): string {
  return join("bunny-out", nameOfTarget(target));
}

/** The flags that give `bunny replay` the same target. */
function targetFlags(target: Target): string[] {
  return [
    ...(target.timeoutMs === DEFAULT_TIMEOUT_MS ? [] : ["--timeout", `${target.timeoutMs}ms`]),
    ...(target.stallMs === undefined ? [] : ["--stall", `${target.stallMs}ms`]),
    ...(target.memoryLimitBytes === DEFAULT_MEMORY_LIMIT ? [] : ["--memory-limit", String(target.memoryLimitBytes)]),
    ...(target.socket ? [`--${target.socket.kind}`, addressOf(target.socket)] : []),
    ...(target.inputFile === undefined ? [] : ["--input-file", target.inputFile]),
    ...(target.mayBeUninstrumented ? ["--uninstrumented"] : []),
    ...(target.parts && !target.bundle ? ["--parts", target.parts.folder] : []),
  ];
}

/** For a shell. With no inputs, it replays the target's folder of parts. */
export function replayCommand(target: Target, ...inputs: string[]): string {
  const subject = target.bundle === undefined ? [target.program, ...argumentsOf(target)] : [target.bundle];
  const command = shellCommand(["npx", "bunny", "replay", ...targetFlags(target), ...inputs, "--", ...subject]);
  return target.name === undefined ? command : `FUZZER=${shellCommand([target.name])} ${command}`;
}
