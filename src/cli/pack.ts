import type { Command } from "commander";
import { counted, printable, shellCommand } from "../report/text.js";
import { warn } from "./front-end.js";
import { FLAGS, harnessSourceOption } from "./fuzz.js";
import { refuseOperands, targetOptionsOf, withTargetFlags } from "./target-options.js";
import { repeated } from "./values.js";

async function packProgram(command: Command): Promise<void> {
  refuseOperands(command);
  const { dict, library, ...flags } = command.opts<{
    dict?: string[];
    library?: string[];
    seeds?: string[];
    out?: string;
    project?: string;
    harnessSource?: string;
    maxLength?: number;
  }>();
  const { pack } = await import("../commands/pack.js");
  const { path, bytes, libraries, seeds, sources } = await pack(
    { ...flags, ...targetOptionsOf(command), dictionaries: dict, libraries: library },
    warn,
  );
  console.log(
    printable(`Wrote ${path} (${(bytes / 2 ** 20).toFixed(1)} MiB)
  Libraries: ${libraries.join(", ") || "none"}
  With:      ${counted(seeds, "seed")}, ${counted(sources, "source file")}
  Fuzz it:   ${shellCommand(["npx", "bunny", "fuzz", path])}`),
  );
}

export function addPackCommand(program: Command): void {
  const command = program
    .command("pack")
    .summary("put a build, its seeds and its settings in one file")
    .description("Write a bundle: an instrumented program with its libraries, seeds, dictionary, settings and sources.")
    .usage("[options] -- PROGRAM [ARGS]")
    .allowExcessArguments()
    .option("--out <file>", "where the bundle goes (default: PROGRAM.tar.gz)")
    .option(...FLAGS.seeds)
    .option(...FLAGS.dict)
    .option(...FLAGS.project)
    .addOption(harnessSourceOption())
    .option(...FLAGS.maxLength)
    .option("--library <file>", "a plugin that the program opens by name while it runs (repeatable)", repeated);
  withTargetFlags(command).action(() => packProgram(command));
}
