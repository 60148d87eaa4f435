import { appendFileSync } from "node:fs";
import { type Command, Option } from "commander";
import type { CampaignOptions } from "../campaign/campaign.js";
import { exitStatusOf } from "../campaign/verdict.js";
import { reasonOf, UsageError } from "../errors.js";
import { prepareNativeParts } from "../native.js";
import { type Changes, changesSince } from "../project/changes/diff.js";
import { changeOfAll, describeChange } from "../report/change.js";
import type { TargetResult } from "../report/events.js";
import { annotationsOf, summaryOf, warningAnnotation } from "../report/github.js";
import { labelled, narrator } from "../report/terminal.js";
import { printableLine } from "../report/text.js";
import { complain, interruption, warn } from "./front-end.js";
import { readSuiteFile } from "./suite-file.js";
import { refuseOperands, targetFlagsOf, targetOptionsOf, withTargetFlags, wordsAround } from "./target-options.js";
import { byteSize, duration, repeated, wholeNumber, within } from "./values.js";

interface FuzzFlags extends Pick<
  CampaignOptions,
  | "runs"
  | "seed"
  | "jobs"
  | "seeds"
  | "project"
  | "harnessSource"
  | "maxLength"
  | "keepGoing"
  | "fork"
  | "failOnUnconfirmed"
  | "out"
  | "sync"
  | "syncAfl"
> {
  time?: number;
  dict?: string[];
  reduceMin?: number;
  reduceGrowth?: number;
  fuzzmanager?: boolean;
  tool?: string;
  since?: string;
}

export const FLAGS = {
  seed: [
    "--seed <number>",
    "seed for random choices; with --runs, repeats a campaign",
    within(wholeNumber, "0", "4294967295"),
  ],
  jobs: ["--jobs <count>", "cores to use (default: 1)", within(wholeNumber, "1", "1024")],
  seeds: ["--seeds <folder>", "inputs to start from; never written to (repeatable)", repeated],
  project: ["--project <folder>", "the sources, in which to look for seeds and dictionaries if none are named"],
  dict: ["--dict <file>", "tokens in libFuzzer's or AFL's syntax (repeatable)", repeated],
  maxLength: [
    "--max-length <size>",
    "longest input to make (default: 4k, or the longest seed)",
    within(byteSize, "1", "16m"),
  ],
  keepGoing: ["--keep-going", "do not stop at the first finding"],
  fork: ["--fork", "fork the program for each input, and never rerun its main in one process"],
  failOnUnconfirmed: ["--fail-on-unconfirmed", "also fail on a crash that happened once and never again"],
  out: ["--out <folder>", "where the corpus and findings go (default: bunny-out/PROGRAM)"],
  fuzzmanager: ["--fuzzmanager", "submit findings to the server that ~/.fuzzmanagerconf names"],
  tool: ["--tool <name>", "the tool to submit them as"],
} as const;

/** CMake says which file holds the harness, since seeds and dictionaries are often named after it or lie beside it. */
export function harnessSourceOption(): Option {
  return new Option("--harness-source <file>").hideHelp();
}

export function campaignFlagsOf(command: Command): Omit<CampaignOptions, "program"> {
  const { time, dict, reduceMin, reduceGrowth, fuzzmanager, tool, since, ...flags } = command.opts<FuzzFlags>();
  if (tool !== undefined && !fuzzmanager)
    throw new UsageError("--tool names the tool for FuzzManager.", {
      remedy: "Add --fuzzmanager, or leave out --tool.",
    });
  return {
    ...flags,
    ...targetFlagsOf(command),
    timeMs: time,
    dictionaries: dict,
    reduction: { least: reduceMin, growth: reduceGrowth },
    fuzzManager: fuzzmanager ? { tool } : undefined,
    changes: since ? changesOrNone(since, flags.project ?? ".") : undefined,
    signal: interruption(),
    // The time box covers Node's own start too, but not Bunny's first build.
    began: prepareNativeParts(),
  };
}

/** Fuzzing everything is better than a step that fails for want of history. */
function changesOrNone(since: string, folder: string): Changes | undefined {
  try {
    return changesSince(since, folder);
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    const message = `Cannot tell what has changed since ${since}, so all code is fuzzed alike. ${error.message} ${error.remedy}`;
    warn(message);
    if (process.env.GITHUB_ACTIONS === "true")
      process.stdout.write(warningAnnotation("--since had no effect", message));
    return undefined;
  }
}

/** Sets the exit status, and tells GitHub Actions if that is where this runs. */
export function announce(results: readonly TargetResult[]): void {
  process.exitCode = exitStatusOf(results);
  if (process.env.GITHUB_ACTIONS !== "true") return;
  process.stdout.write(annotationsOf(results));
  try {
    if (process.env.GITHUB_STEP_SUMMARY) appendFileSync(process.env.GITHUB_STEP_SUMMARY, summaryOf(results));
  } catch (error) {
    warn(`Cannot write the step summary: ${reasonOf(error)}.`);
  }
}

export function announceOne(result: TargetResult): void {
  if (result.verdict.error) complain("bunny", result.verdict.error);
  announce([result]);
}

async function fuzz(command: Command): Promise<void> {
  refuseOperands(command);
  const options = { ...campaignFlagsOf(command), ...targetOptionsOf(command) };
  const { runCampaign } = await import("../campaign/campaign.js");
  announceOne(await runCampaign(options, narrator(process.stdout)));
}

async function suite(command: Command): Promise<void> {
  const [file, ...args] = wordsAround(command).programWords;
  const { out = "bunny-out", ...options } = campaignFlagsOf(command);
  const targets = readSuiteFile(file, args);
  const { runSuite } = await import("../commands/suite/index.js");
  const results = await runSuite(
    { ...options, out, targets },
    {
      listen(name, isAlone) {
        if (isAlone) console.log();
        return narrator(isAlone ? process.stdout : labelled(process.stdout, name));
      },
      onError: complain.bind(undefined, "bunny"),
      note: (message) => {
        console.log(`\n${printableLine(message)}`);
      },
    },
  );
  const width = Math.max(...results.map(({ name }) => name.length));
  console.log();
  for (const { name, verdict } of results) {
    console.log(printableLine(`${name.padEnd(width)}  ${verdict.summary}`));
    for (const warning of verdict.warnings) console.log(printableLine(`${"".padEnd(width)}  Warning: ${warning}`));
  }
  const change = changeOfAll(results);
  if (change) console.log(describeChange(change));
  announce(results);
}

function withCampaignFlags(command: Command): Command {
  command
    .allowExcessArguments()
    .option("--time <time>", "how long to fuzz; 0 for no limit (default: 60s, or no limit with --runs)", duration)
    .option("--runs <count>", "stop after this many runs", wholeNumber)
    .option("--since <commit>", "spend the time on what has changed since the merge base with this commit")
    .option(...FLAGS.seed)
    .option(...FLAGS.jobs)
    .option(...FLAGS.seeds)
    .option(...FLAGS.dict)
    .option(...FLAGS.project)
    .addOption(harnessSourceOption())
    .option(...FLAGS.maxLength)
    .option(...FLAGS.keepGoing)
    .option(...FLAGS.fork)
    .option(...FLAGS.failOnUnconfirmed)
    .option(...FLAGS.out)
    .option(
      "--sync <folder>",
      "trade inputs through a folder, such as a running libFuzzer's corpus (repeatable)",
      repeated,
    )
    .option("--sync-afl <folder>", "trade inputs with the AFL++ whose -o folder this is (repeatable)", repeated)
    .option("--reduce-min <count>", "never reduce a corpus of up to this many inputs (default: 500)", wholeNumber)
    .option(
      "--reduce-growth <percent>",
      "reduce the corpus each time it has grown by this much (default: 30)",
      wholeNumber,
    )
    .option(...FLAGS.fuzzmanager)
    .option(...FLAGS.tool);
  return withTargetFlags(command);
}

export function addFuzzCommands(program: Command): void {
  const command = program
    .command("fuzz")
    .summary("look for inputs that make a program fail")
    .description(
      "Look for inputs that make a program fail. A harness gets its input in memory; any other program gets it on " +
        "stdin, or as a file where @@ stands in ARGS. PROGRAM may also be a JavaScript target, or the path or URL of " +
        "a bundle. Exit status: 0 tested and nothing found, 1 findings, 2 an error or nothing tested.",
    )
    .usage("[options] -- PROGRAM [ARGS]");
  withCampaignFlags(command).action(() => fuzz(command));

  // The recipe of `make fuzz`.
  const all = program.command("suite", { hidden: true });
  withCampaignFlags(all).action(() => suite(all));
}
