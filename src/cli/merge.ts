import type { Command } from "commander";
import { UsageError } from "../errors.js";
import { counted, grouped, headline, printableLine } from "../report/text.js";
import { parseReport } from "../triage/report-parser.js";
import { interruption, warn } from "./front-end.js";
import { announceOne, FLAGS } from "./fuzz.js";
import { splitAtProgram, targetOptionsOf, withTargetFlags, wordsAround } from "./target-options.js";

async function mergeInputs(command: Command, destination: string, sources: readonly string[]): Promise<void> {
  const { mergeCorpora } = await import("../commands/merge.js");
  const { existing, candidates, added, newSites } = await mergeCorpora({
    ...targetOptionsOf(command),
    destination,
    sources,
    signal: interruption(),
    warn,
    onFault(path, _, fault) {
      warn(`Leaving out ${path}, which fails: ${parseReport(fault).kind}. bunny replay tells more.`);
    },
  });
  const beside = existing > 0 ? ` beside the ${grouped(existing)} there` : "";
  console.log(
    printableLine(
      `Kept ${grouped(added)} of ${counted(candidates, "input")} in ${destination}${beside}, for ${counted(newSites, "new site")}.`,
    ),
  );
}

async function merge(command: Command): Promise<void> {
  const { out, failOnUnconfirmed, ...forProgram } = command.opts<{ out: string; failOnUnconfirmed?: boolean }>();
  const { operands, programWords } = wordsAround(command);
  if (operands.length === 0)
    throw new UsageError("Nothing to merge.", { remedy: `Run it as: bunny merge ${command.usage()}` });
  const { isOutputFolder } = await import("../store/output-folder.js");
  const other = operands.find((path) => !isOutputFolder(path));
  if (other !== undefined && operands.some(isOutputFolder)) {
    throw new UsageError(`${other} is not an output folder, as the others are.`, {
      remedy: "Merge output folders and plain inputs in two steps. An output folder's inputs are in its corpus folder.",
    });
  }
  if (other !== undefined && failOnUnconfirmed)
    throw new UsageError("--fail-on-unconfirmed is about findings, and plain inputs have none.", {
      remedy: "Leave it out.",
    });
  if (other !== undefined) return mergeInputs(command, out, splitAtProgram(command).operands);

  if (programWords.length === 0 && Object.keys(forProgram).length > 0)
    throw new UsageError("Those options are about a program, and none is named.", {
      remedy: "Name it after --, or leave them out.",
    });
  const { mergeOutputFolders } = await import("../commands/merge-folders.js");
  const mergeCorpora = programWords.length > 0 ? mergeInputs.bind(undefined, command) : undefined;
  const merged = await mergeOutputFolders({
    destination: out,
    sources: operands,
    warn,
    mergeCorpora,
    failOnUnconfirmed,
  });
  for (const finding of merged.findings)
    if (finding.status !== "fixed")
      console.log(
        printableLine(`${finding.folder}: ${headline(finding)}${finding.status === "failing" ? "" : " (unconfirmed)"}`),
      );
  for (const warning of merged.verdict.warnings) console.log(printableLine(`Warning: ${warning}`));
  const { stats } = merged;
  console.log(
    printableLine(
      `Merged ${counted(operands.length, "campaign")} into ${out}: ${counted(stats.executions, "run")}, corpus ${grouped(stats.corpusSize)}.`,
    ),
  );
  console.log(`${merged.verdict.summary}.`);
  announceOne(merged);
}

export function addMergeCommand(program: Command): void {
  const command = program
    .command("merge")
    .summary("make the smallest corpus with the same coverage, or combine output folders")
    .description(
      "Add to a folder the fewest inputs that give it all the coverage of the sources. If the sources are output folders, " +
        "make one of them all; that needs PROGRAM only to shrink the corpus, and exits with 1 if a finding fails, or 2 if a source ended in an error.",
    )
    .usage("--out FOLDER [options] SOURCE... -- PROGRAM [ARGS]")
    .allowExcessArguments()
    .requiredOption("--out <folder>", "where the result goes; what it holds already stays")
    .option(...FLAGS.failOnUnconfirmed);
  withTargetFlags(command).action(() => merge(command));
}
