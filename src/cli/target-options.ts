import type { Command } from "commander";
import type { TargetOptions } from "../campaign/options.js";
import { UsageError } from "../errors.js";
import { byteSize, duration, within } from "./values.js";

export interface TargetFlags {
  timeout?: number;
  memoryLimit?: number;
}

/** The flags of every command that runs a program. */
export function withTargetFlags(command: Command): Command {
  return command
    .option("--timeout <time>", "time one input may take (default: 1s)", within(duration, "1ms", "24h"))
    .option(
      "--memory-limit <size>",
      "memory the target may use; 0 for no limit (default: 2g)",
      within(byteSize, "0", "4000g"),
    );
}

/** Commander drops the `--`, but what follows it is always the end of both lists. */
export function splitAtProgram(command: Command): { operands: string[]; program: string; args: string[] } {
  const separator = process.argv.indexOf("--");
  const programWords = separator < 0 ? [] : process.argv.slice(separator + 1);
  if (programWords.length === 0) {
    throw new UsageError("No program to run.", {
      remedy: `Name it after --: bunny ${command.name()} ${command.usage()}`,
    });
  }
  const [program, ...args] = programWords;
  return { operands: command.args.slice(0, -programWords.length), program, args };
}

export function targetOptionsOf(command: Command): TargetOptions {
  const { program, args } = splitAtProgram(command);
  const flags = command.opts<TargetFlags>();
  return { program, args, timeoutMs: flags.timeout, memoryLimitBytes: flags.memoryLimit };
}
