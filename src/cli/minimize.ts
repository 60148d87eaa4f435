import type { Command } from "commander";
import { UsageError } from "../errors.js";
import { counted, grouped, headline, printableLine } from "../report/text.js";
import { isSameFile } from "../store/ownership.js";
import { interruption, warn } from "./front-end.js";
import { splitAtProgram, targetOptionsOf, withTargetFlags } from "./target-options.js";
import { duration } from "./values.js";

const DEFAULT_TIME_MS = 60_000;

async function minimize(command: Command): Promise<void> {
  const { operands, program } = splitAtProgram(command);
  if (operands.length !== 1)
    throw new UsageError("minimize takes one input.", { remedy: `Run it as: bunny minimize ${command.usage()}` });
  const { out = `${operands[0]}.min`, time = DEFAULT_TIME_MS } = command.opts<{ out?: string; time?: number }>();
  const taken = Object.entries({ input: operands[0], program }).find(([, path]) => isSameFile(out, path))?.[0];
  if (taken !== undefined)
    throw new UsageError(`The result would take the place of the ${taken}.`, { remedy: "Give --out another path." });
  const [{ minimizeFile }, { writeResult }] = await Promise.all([
    import("../commands/minimize.js"),
    import("../store/files.js"),
  ]);
  const options = { ...targetOptionsOf(command), input: operands[0], timeMs: time, stop: interruption() };
  const { original, input, diagnosis, isComplete } = await minimizeFile(options, warn);
  writeResult(out, input);
  console.log(printableLine(headline(diagnosis)));
  console.log(printableLine(`Wrote ${out}: ${counted(input.length, "byte")}, from ${grouped(original.length)}.`));
  if (!isComplete) console.log("It stopped early, so a longer --time may make it smaller still.");
}

export function addMinimizeCommand(program: Command): void {
  const command = program
    .command("minimize")
    .summary("shrink a failing input")
    .description("Shrink a failing input for as long as it fails in the same way. The input itself is left as it is.")
    .usage("[options] INPUT -- PROGRAM [ARGS]")
    .allowExcessArguments()
    .option("--out <file>", "where the result goes (default: INPUT.min)")
    .option("--time <time>", "how long to try; 0 for no limit (default: 60s)", duration);
  withTargetFlags(command).action(() => minimize(command));
}
