import { statSync } from "node:fs";
import { join } from "node:path";
import { runCampaign } from "../../campaign/campaign.js";
import { UsageError } from "../../errors.js";
import type { SavedFinding } from "../../report/events.js";
import { withTemporaryFolder } from "../../store/files.js";
import type { CommandLine } from "./command-line.js";
import { narrator } from "./narrator.js";
import { EXIT } from "./output.js";

const STOP_FILE_EVERY_MS = 250;

function stopsAt(line: CommandLine, finding: SavedFinding): boolean {
  const ignore = { timeout: "ignore_timeouts", oom: "ignore_ooms", crash: "ignore_crashes", leak: "ignore_crashes" };
  return !line.positive("fork") || line.number(ignore[line.outcomeOf(finding).artifact]) === 0;
}

export async function fuzz(line: CommandLine, signal: AbortSignal): Promise<number> {
  const corpus = line.paths.at(0);
  const prefix = line.flags.get("artifact_prefix") ?? "";
  for (const folder of [corpus, prefix.slice(0, prefix.lastIndexOf("/") + 1)]) {
    if (folder && !statSync(folder, { throwIfNoEntry: false })?.isDirectory())
      throw new UsageError(`The required directory "${folder}" does not exist`, { remedy: "Create it." });
  }
  const done = new AbortController();
  const stopFile = line.flags.get("stop_file");
  const lookForStopFile = (): void => {
    if (stopFile && statSync(stopFile, { throwIfNoEntry: false })?.size) done.abort();
  };
  setInterval(lookForStopFile, STOP_FILE_EVERY_MS).unref();
  const dictionary = line.flags.get("dict");
  const { findings, error } = await withTemporaryFolder((temporary) =>
    runCampaign(
      {
        ...line.target,
        ...{
          out: join(temporary, "out"),
          corpus,
          seeds: [...line.paths.slice(1), ...line.seedFiles],
          dictionaries: dictionary ? [dictionary] : [],
        },
        timeMs: (line.positive("max_total_time") ?? 0) * 1000,
        runs: line.number("runs") < 0 ? undefined : line.number("runs"),
        seed: line.number("seed") >>> 0 || undefined,
        jobs: line.positive("fork"),
        maxLength: line.maxLength,
        engine: {
          loadsAll: true,
          cutsInputs: true,
          onlyAscii: line.number("only_ascii") !== 0,
          isEagerForValues: line.number("use_value_profile") > 0,
          without: line.number("use_value_profile") === 0 ? ["values", "climbing"] : [],
        },
        shows: line.positive("fork") ? undefined : line.shows,
        triage: { hangPatience: 1, keepsInputs: true },
        acceptsSeedsAlone: true,
        stopsAt: stopsAt.bind(undefined, line),
        signal: AbortSignal.any([signal, done.signal]),
      },
      narrator(line),
    ),
  );
  if (error) throw error;
  const fatal = findings.find(stopsAt.bind(undefined, line));
  if (fatal) return line.outcomeOf(fatal).exitCode;
  return signal.aborted ? EXIT.interrupted : EXIT.clean;
}
