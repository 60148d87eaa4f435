import type { Command } from "commander";
import { UsageError } from "../errors.js";
import { narrator } from "../report/terminal.js";
import { EXIT_CLEAN, EXIT_FINDINGS, interruption } from "./front-end.js";
import { splitAtProgram, targetOptionsOf, withTargetFlags } from "./target-options.js";
import { byteSize, duration, repeated, wholeNumber, within } from "./values.js";

interface FuzzFlags {
  time?: number;
  runs?: number;
  seed?: number;
  jobs?: number;
  seeds?: string[];
  dict?: string[];
  maxLength?: number;
  keepGoing?: boolean;
  out?: string;
}

async function fuzz(command: Command): Promise<void> {
  const { operands } = splitAtProgram(command);
  if (operands.length > 0) {
    throw new UsageError(`Unexpected argument ${operands[0]} before --.`, {
      remedy: "Give a folder of inputs with --seeds.",
    });
  }
  const { time, dict, ...flags } = command.opts<FuzzFlags>();
  if (flags.jobs !== undefined && flags.jobs > 1) {
    throw new UsageError("This version of Bunny runs one job per campaign.", {
      remedy: "Leave out --jobs, or run several campaigns, each with its own --out.",
    });
  }
  // Loaded here, so that help and `bunny init` work even if the native part is not built.
  const { runCampaign } = await import("../campaign/campaign.js");
  const { stats } = await runCampaign(
    { ...flags, ...targetOptionsOf(command), timeMs: time, dictionaries: dict, signal: interruption() },
    narrator(process.stdout),
  );
  process.exitCode = stats.findings > 0 ? EXIT_FINDINGS : EXIT_CLEAN;
}

export function addFuzzCommand(program: Command): void {
  const command = program
    .command("fuzz")
    .summary("look for inputs that make a program fail")
    .description(
      "Look for inputs that make a program fail. A harness gets its input in memory; any other program gets it on " +
        "stdin, or as a file where @@ stands in ARGS. Exit status: 0 nothing found, 1 findings, 2 error.",
    )
    .usage("[options] -- PROGRAM [ARGS]")
    .allowExcessArguments()
    .option("--time <time>", "how long to fuzz; 0 for no limit (default: 60s, or no limit with --runs)", duration)
    .option("--runs <count>", "stop after this many runs", wholeNumber)
    .option(
      "--seed <number>",
      "seed for random choices; with --runs, repeats a campaign",
      within(wholeNumber, "0", "4294967295"),
    )
    .option("--jobs <count>", "targets to run at once (default: 1)", within(wholeNumber, "1", "1024"))
    .option("--seeds <folder>", "inputs to start from; never written to (repeatable)", repeated)
    .option("--dict <file>", "tokens in libFuzzer's or AFL's syntax (repeatable)", repeated)
    .option(
      "--max-length <size>",
      "longest input to make (default: 4k, or the longest seed)",
      within(byteSize, "1", "16m"),
    )
    .option("--keep-going", "do not stop at the first finding")
    .option("--out <folder>", "where the corpus and findings go (default: bunny-out/PROGRAM)");
  withTargetFlags(command).action(() => fuzz(command));
}
