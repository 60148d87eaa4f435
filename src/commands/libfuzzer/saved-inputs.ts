import { statSync } from "node:fs";
import { UsageError } from "../../errors.js";
import { printable } from "../../report/text.js";
import { nameOfInput } from "../../store/input-files.js";
import { parseReport } from "../../triage/report-parser.js";
import { mergeCorpora } from "../merge.js";
import { cleanseFile, minimizeFile } from "../minimize.js";
import { replayInputs } from "../replay.js";
import type { CommandLine } from "./command-line.js";
import { EXIT, saveArtifact, say, warn } from "./output.js";

const MINIMISE_SECONDS = 600;

/** Only a script's files come here: a harness replays its own. */
export async function replay(line: CommandLine, signal: AbortSignal): Promise<number> {
  let exitCode = EXIT.clean;
  const { stdout, stderr } = line.shows;
  const output = {
    showsStdout: stdout,
    echo: stderr ? (text: string) => text && process.stderr.write(printable(text)) : undefined,
  };
  for (const path of line.paths) {
    if (exitCode !== EXIT.clean || signal.aborted) break;
    say(`Running: ${path}`);
    const began = performance.now();
    const inputs = new Array<string>(line.positive("runs") ?? 1).fill(path);
    await replayInputs({ ...line.target, ...output, inputs, signal }, warn, ({ failure }) => {
      if (!failure) return true;
      say(line.outcomeOf(failure).text);
      exitCode = line.outcomeOf(failure).exitCode;
      return false;
    });
    if (exitCode === EXIT.clean) say(`Executed ${path} in ${Math.round(performance.now() - began)} ms`);
  }
  return signal.aborted ? EXIT.interrupted : exitCode;
}

export async function merge(line: CommandLine, signal: AbortSignal): Promise<number> {
  const [destination, ...sources] = line.paths;
  if (sources.length === 0)
    throw new UsageError("Merge requires two or more corpus dirs", { remedy: "Name the one to add to first." });
  const merged = await mergeCorpora({
    ...line.target,
    ...{ destination, sources, keepsCounts: true, maxLength: line.maxLength, signal, warn },
    onFault: (path, input, fault) => {
      const { kind, detail, lines } = parseReport(fault);
      say(`MERGE-INNER: '${path}' caused a failure: ${kind}`);
      saveArtifact(
        line,
        `${line.outcomeOf({ kind, detail, stack: [], report: lines.join("\n") }).artifact}-${nameOfInput(input)}`,
        input,
      );
    },
  });
  say(`MERGE-OUTER: ${merged.existing + merged.candidates} files, ${merged.existing} in the initial corpus`);
  say(
    `MERGE-OUTER: ${merged.added} new files with ${merged.newFeatures} new features added; ${merged.newSites} new coverage edges`,
  );
  return EXIT.clean;
}

export async function minimize(line: CommandLine, signal: AbortSignal): Promise<number> {
  if (line.paths.length !== 1)
    throw new UsageError("-minimize_crash should be given one input file", { remedy: "Name the one that fails." });
  const [path] = line.paths;
  say(`CRASH_MIN: minimizing crash input: '${path}' (${statSync(path).size} bytes)`);
  const seconds = line.positive("max_total_time") ?? (line.positive("runs") ? 0 : MINIMISE_SECONDS);
  const limits = { timeMs: seconds * 1000, runs: line.positive("runs"), stop: signal };
  const { original, input, diagnosis } = await minimizeFile({ ...line.target, ...limits, input: path }, warn);
  say(line.outcomeOf(diagnosis).text);
  const saved = saveArtifact(line, `minimized-from-${nameOfInput(original)}`, input);
  say(`CRASH_MIN: failed to minimize beyond ${saved} (${input.length} bytes), exiting`);
  return EXIT.clean;
}

export async function cleanse(line: CommandLine, signal: AbortSignal): Promise<number> {
  if (line.paths.length !== 1 || !line.flags.get("exact_artifact_path")) {
    throw new UsageError("-cleanse_crash should be given one input file and -exact_artifact_path", {
      remedy: "Name the one that fails, and where its copy is to go.",
    });
  }
  const { original, input } = await cleanseFile(
    { ...line.target, timeMs: 0, stop: signal, input: line.paths[0] },
    warn,
  );
  say(`CLEANSE: replaced ${input.filter((byte, at) => byte !== original[at]).length} of ${input.length} bytes`);
  saveArtifact(line, "", input);
  return EXIT.clean;
}
