import type { CampaignEvent, SavedFinding } from "../../report/events.js";
import { finalStats, forkLine, type Outcome, progressLine } from "../../report/libfuzzer-lines.js";
import { writeResult } from "../../store/files.js";
import { nameOfInput } from "../../store/input-files.js";
import type { CommandLine } from "./command-line.js";
import { saveArtifact, say, warn } from "./output.js";

const PULSE_SECONDS = 30;

/** Tells a campaign's story in libFuzzer's lines. */
export function narrator(line: CommandLine): (event: CampaignEvent) => void {
  const seen: Outcome[] = [];
  const isVerbose = line.number("verbosity") !== 0;
  let last: { sites: number; seconds: number } | undefined;
  return (event) => {
    if (event.type === "start") {
      if (line.flags.get("dict")) say(`Dictionary: ${event.tokens ?? 0} entries`);
      say(`INFO: Seed: ${event.seed}`);
      const counters = event.hookedModules > 0 ? event.counters : event.sites;
      say(
        `INFO: Loaded 1 modules   (${counters} inline 8-bit counters): ${counters} [0x0, 0x${counters.toString(16)}), `,
      );
      if (!line.positive("max_len"))
        say(
          `INFO: -max_len is not provided; libFuzzer will not generate inputs larger than ${event.maxLength ?? 0} bytes`,
        );
      say(
        `INFO: seed corpus: files: ${event.seeds + event.resumedInputs} rss: ${Math.round(process.memoryUsage.rss() / 2 ** 20)}Mb`,
      );
      if (line.positive("fork")) say(`INFO: -fork=${event.jobs}: fuzzing in separate process(s)`);
    } else if (event.type === "warning") {
      warn(event.message);
    } else if (event.type === "finding") {
      tellOf(line, event.finding, seen);
    } else if (isVerbose && (event.type === "loaded" || (event.type === "progress" && last))) {
      const { stats, details } = event;
      const isNew = stats.sitesCovered > (last?.sites ?? -1);
      if (!isNew && stats.elapsedSeconds < (last?.seconds ?? 0) + PULSE_SECONDS) return;
      const label = event.type === "loaded" ? "INITED" : isNew ? "NEW" : "pulse";
      say(line.positive("fork") ? forkLine(stats, details, seen) : progressLine(label, stats, details));
      last = { sites: stats.sitesCovered, seconds: stats.elapsedSeconds };
    } else if (event.type === "end") {
      const { stats, details, reason, verdict } = event;
      verdict.warnings.forEach(warn);
      if (line.positive("fork")) say(forkLine(stats, details, seen));
      if (isVerbose && (reason === "time" || reason === "runs"))
        say(
          `${progressLine("DONE", stats, details)}\nDone ${stats.executions} runs in ${Math.floor(stats.elapsedSeconds)} second(s)`,
        );
      if (line.number("print_final_stats")) say(finalStats(stats, details));
    }
  };
}

function tellOf(line: CommandLine, finding: SavedFinding, seen: Outcome[]): void {
  const { preceding, originalInput } = finding;
  const outcome = line.outcomeOf(finding);
  seen.push(outcome);
  say(outcome.text);
  const input = preceding.length > 0 ? finding.input : originalInput;
  const path = saveArtifact(line, `${outcome.artifact}-${nameOfInput(input)}`, input);
  if (finding.reproduced === 0 && finding.attempts > 0) say("NOTE: it did not fail again in a fresh process.");
  preceding.forEach((earlier, index) => {
    writeResult(`${path}.preceding-${String(index + 1).padStart(6, "0")}`, earlier);
  });
  if (preceding.length > 0)
    say(`NOTE: it fails only after other inputs. Replay ${path}.preceding-* and then it, in one command.`);
}
