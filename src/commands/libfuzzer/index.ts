import { statSync } from "node:fs";
import { UsageError } from "../../errors.js";
import { CommandLine } from "./command-line.js";
import { fuzz } from "./fuzz.js";
import { runJobs } from "./jobs.js";
import { EXIT, say } from "./output.js";
import { merge, minimize, replay } from "./saved-inputs.js";

function commandOf(line: CommandLine): (line: CommandLine, signal: AbortSignal) => Promise<number> {
  if (line.positive("jobs")) return runJobs;
  if (line.number("minimize_crash")) return minimize;
  if (line.number("merge")) return merge;
  return line.paths.length > 0 && line.paths.every((path) => !statSync(path).isDirectory()) ? replay : fuzz;
}

/** Does what libFuzzer would with a command line, and returns its exit code. */
export async function runLikeLibfuzzer(words: readonly string[], signal: AbortSignal): Promise<number> {
  const line = new CommandLine(words);
  try {
    return await commandOf(line)(line, signal);
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    say(`ERROR: ${error.message}\n${error.remedy}`);
    return EXIT.error;
  }
}
