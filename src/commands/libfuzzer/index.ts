import { statSync } from "node:fs";
import { UsageError } from "../../errors.js";
import { CommandLine } from "./command-line.js";
import { fuzz } from "./fuzz.js";
import { runJobs } from "./jobs.js";
import { EXIT, say } from "./output.js";
import { cleanse, merge, minimize, replay } from "./saved-inputs.js";

function commandOf(line: CommandLine): (line: CommandLine, signal: AbortSignal) => Promise<number> {
  if (line.positive("jobs")) return runJobs;
  if (line.number("minimize_crash")) return minimize;
  if (line.number("cleanse_crash")) return cleanse;
  if (line.number("merge") || line.number("set_cover_merge")) return merge;
  return line.paths.length > 0 && line.paths.every((path) => !statSync(path).isDirectory()) ? replay : fuzz;
}

/** Does what libFuzzer would with a command line, and returns its exit code. */
export async function runLikeLibfuzzer(words: readonly string[], signal: AbortSignal): Promise<number> {
  const line = new CommandLine(words);
  let exitCode = EXIT.error;
  try {
    line.createFolders();
    exitCode = await commandOf(line)(line, signal);
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    say(`${signal.aborted ? "INFO" : "ERROR"}: ${error.message}\n${error.remedy}`);
    if (signal.aborted) exitCode = EXIT.interrupted;
  }
  if (!signal.aborted || exitCode !== EXIT.interrupted) return exitCode;
  const isGraceful = String(signal.reason).startsWith("SIGUSR");
  say(isGraceful ? "INFO: exiting as requested" : `==${process.pid}== libFuzzer: run interrupted; exiting`);
  return isGraceful ? EXIT.clean : exitCode;
}
