import type { Command } from "commander";
import { UsageError } from "../errors.js";
import { counted, headline, printable, printableLine } from "../report/text.js";
import { EXIT_CLEAN, EXIT_ERROR, EXIT_FINDINGS, interruption, warn } from "./front-end.js";
import { splitAtProgram, targetOptionsOf, withTargetFlags } from "./target-options.js";

async function replay(command: Command): Promise<void> {
  const inputs = splitAtProgram(command).operands;
  const target = targetOptionsOf(command);
  const { out } = command.opts<{ out?: string }>();
  if (inputs.length === 0 && target.parts === undefined && out === undefined) {
    throw new UsageError("No input to replay.", {
      remedy: `Name files or folders before --: bunny replay ${command.usage()}`,
    });
  }
  const { replayInputs } = await import("../commands/replay.js");
  const signal = interruption();
  let [replayed, failed] = [0, 0];
  await replayInputs({ ...target, inputs, out, signal }, warn, ({ path, failure }) => {
    replayed++;
    if (!failure) return;
    failed++;
    console.log(
      printable(`${failure.report}\n\n${printableLine(path)}: ${headline(failure)}\n  ${failure.detail}\n`.trimStart()),
    );
  });
  console.log(
    `${signal.aborted ? "Interrupted. " : ""}Replayed ${counted(replayed, "input")}: ${failed || "none"} failed.`,
  );
  process.exitCode = failed > 0 ? EXIT_FINDINGS : signal.aborted ? EXIT_ERROR : EXIT_CLEAN;
}

export function addReplayCommand(program: Command): void {
  const command = program
    .command("replay")
    .summary("run a program on saved inputs")
    .description(
      "Run a program on saved inputs, and report each failure. An INPUT is a file, a folder of them, a finding's folder or an output folder. " +
        "Exit status: 0 none failed, 1 some did, 2 error.",
    )
    .usage("[options] INPUT... -- PROGRAM [ARGS]")
    .allowExcessArguments()
    .option("--out <folder>", "also replay the findings in this output folder, if it has any");
  withTargetFlags(command).action(() => replay(command));
}
