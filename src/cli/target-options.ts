import { basename } from "node:path";
import { type Command, Option } from "commander";
import type { TargetOptions } from "../campaign/options.js";
import { UsageError, withoutSecrets } from "../errors.js";
import { type Endpoint, isBundle, isScript } from "../execute/target.js";
import { byteSize, duration, endpoint, within } from "./values.js";

export interface TargetFlags {
  timeout?: number;
  memoryLimit?: number;
  stall?: number;
  tcp?: Endpoint;
  udp?: Endpoint;
  listen?: Endpoint;
  inputFile?: string;
  parts?: string;
  uninstrumented?: boolean;
}

const SOCKET_HELP: Record<Endpoint["kind"], string> = {
  tcp: "the program is a TCP server: send inputs to this address",
  udp: "the program is a UDP server: send inputs to this address",
  listen: "the program is a TCP client: serve it inputs at this address",
};

export function socketOption(kind: Endpoint["kind"], short?: string): Option {
  return new Option(`${short ? `${short}, ` : ""}--${kind} <[host:]port>`, SOCKET_HELP[kind])
    .argParser((text) => endpoint(kind, text))
    .conflicts([...Object.keys(SOCKET_HELP).filter((other) => other !== kind), "inputFile"]);
}

export const LIMIT_FLAGS = {
  timeout: ["--timeout <time>", "time one input may take (default: 1s)", within(duration, "1ms", "24h")],
  memoryLimit: [
    "--memory-limit <size>",
    "memory the target may use; 0 for no limit (default: 2g)",
    within(byteSize, "0", "4000g"),
  ],
} as const;

/** The flags of every command that runs a program. */
export function withTargetFlags(command: Command): Command {
  return command
    .option(...LIMIT_FLAGS.timeout)
    .option(...LIMIT_FLAGS.memoryLimit)
    .option(
      "--stall <time>",
      "time one input may go without entering a function (default: no limit)",
      within(duration, "1ms", "24h"),
    )
    .option("--input-file <path>", "write each input to this file, for a program that reads a fixed path")
    .addOption(socketOption("tcp"))
    .addOption(socketOption("udp"))
    .addOption(socketOption("listen"))
    .option("--parts <folder>", "an input in several writes, one per file; files named *.keep are not fuzzed")
    .option("--uninstrumented", "accept a program that was not built with Bunny, and run it with no feedback");
}

/** Commander drops the `--`, but what follows it is always the end of both lists. */
export function wordsAround(command: Command): { operands: string[]; programWords: string[] } {
  const separator = process.argv.indexOf("--");
  const programWords = separator < 0 ? [] : process.argv.slice(separator + 1);
  return { operands: command.args.slice(0, command.args.length - programWords.length), programWords };
}

export function splitAtProgram(command: Command): { operands: string[]; program: string; args: string[] } {
  const { operands, programWords } = wordsAround(command);
  const script = process.env.FUZZER;
  // As a JavaScript shell does, Node takes its target from FUZZER.
  if (script !== undefined && isScript(script) && basename(programWords.at(0) ?? "node") === "node")
    return { operands, program: script, args: programWords.slice(1) };
  if (programWords.length === 0 && isBundle(operands.at(-1) ?? ""))
    return { operands: operands.slice(0, -1), program: operands[operands.length - 1], args: [] };
  if (programWords.length === 0) {
    throw new UsageError("No program to run.", {
      remedy: `Name it after --: bunny ${command.name()} ${command.usage()}`,
    });
  }
  const [program, ...args] = programWords;
  return { operands, program, args };
}

/** For commands that take nothing before the program. */
export function refuseOperands(command: Command): void {
  const { operands } = splitAtProgram(command);
  if (operands.length === 0) return;
  throw new UsageError(`Unexpected argument ${withoutSecrets(operands[0])} before --.`, {
    remedy: "Give a folder of inputs with --seeds.",
  });
}

export function targetOptionsOf(command: Command): TargetOptions {
  const { program, args } = splitAtProgram(command);
  return { program, args, ...targetFlagsOf(command) };
}

export function targetFlagsOf(command: Command): Omit<TargetOptions, "program"> {
  const { timeout, memoryLimit, stall, tcp, udp, listen, inputFile, parts, uninstrumented } =
    command.opts<TargetFlags>();
  const limits = { timeoutMs: timeout, memoryLimitBytes: memoryLimit, stallMs: stall };
  return { ...limits, socket: tcp ?? udp ?? listen, inputFile, parts, uninstrumented };
}
