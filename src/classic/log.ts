import type { Target } from "../execute/target.js";
import type { SavedFinding, Ending } from "../report/events.js";
import { counted, shellCommand, stackLines, STOP_REASONS } from "../report/text.js";
import { locationOf } from "../triage/stack.js";
import type { SearchEvent, Totals } from "./events.js";
import type { SearchSettings } from "./settings.js";

function fields(rows: Record<string, string | number>): string[] {
  return Object.entries(rows).map(([label, value]) => `  ${label.padEnd(11)}: ${value}`);
}

function nameOfPath(path: number): string {
  return path.toString(16).padStart(13, "0");
}

export function describeHeader(start: {
  target: Target;
  delivery: string;
  out: string;
  settings: SearchSettings;
  seed: number;
}): string {
  const { target, settings } = start;
  const { flipLengths, blockSizes } = settings;
  return [
    "+++ Bunny the Fuzzer +++",
    ...fields({
      Program: shellCommand([target.program, ...target.args]),
      Input: `${target.parts?.folder ?? ""} (${counted(target.parts?.list.length ?? 0, "part")}), ${start.delivery}`,
      Output: start.out,
      Limits: `-s ${target.stallMs ?? 0} -x ${target.timeoutMs} -M ${settings.callLimit} -F ${settings.maxLength}`,
      Stages:
        `-B ${flipLengths.most}+${flipLengths.step} -C ${blockSizes.most}+${blockSizes.step} ` +
        `-O ${settings.displacement} -Y ${settings.randomPasses} -R ${settings.trials} -S ${settings.editsPerTrial}`,
      Feedback:
        `-N ${settings.pathsPerRound} -P ${settings.variationsPerRound} -E ${settings.effectorBytes} ` +
        `-L ${settings.calibrationRuns}, value classes: ${settings.valueClasses}`,
      Random: `--seed ${start.seed}`,
    }),
  ].join("\n");
}

const ROUND_ENDS = {
  done: undefined,
  fault: "  The round ends at this fault.",
  caps: "  The round ends: it has queued all that -N and -P allow.",
};

export function describeSearchEvent(event: SearchEvent): string | undefined {
  switch (event.type) {
    case "round":
      return `\nRound ${event.number}: ${event.case}, ${counted(event.bytes, "byte")}, ${event.queued} more in the queue`;
    case "calibrated":
      return (
        `  Calibration: path ${nameOfPath(event.path)}, ${counted(event.calls, "call")}, ` +
        `${counted(event.values, "value")}, ${event.volatile} volatile` +
        (event.skippedCalls > 0 ? `; ${counted(event.skippedCalls, "skipped call")} (see -M)` : "") +
        (event.isStable ? "" : "\n  Warning: the call path differs between runs of the same input.")
      );
    case "rejected":
      return "  Warning: this input fails as it is, so it is not fuzzed.";
    case "stage":
      return `  Stage ${event.number} (${event.name}): ${counted(event.runs, "run")}`;
    case "find":
      return `    New ${event.kind}: ${event.case}, path ${nameOfPath(event.path)}, by ${event.trigger}`;
    case "effector-refused":
      return "    A value has more effector bytes than -E allows; it may be a checksum.";
    case "round-end":
      return ROUND_ENDS[event.reason];
  }
}

export function describeFault(finding: SavedFinding, trigger: string): string {
  const top = finding.stack.at(0);
  return [
    "+++ FAULT CONDITION DETECTED +++",
    ...fields({
      Diagnosis: `${finding.kind}. ${finding.detail}`,
      Location: top ? `${top.function ?? "?"} at ${locationOf(top)}` : "unknown",
      Capture: `${finding.folder} (see .report.txt and .minimised/ in it)`,
      Trigger: trigger,
      Reproduced: `${finding.reproduced}/${finding.attempts} in a fresh process`,
      Replay: finding.replayCommand,
    }),
    ...stackLines(finding.stack),
  ].join("\n");
}

/** With no `reason`, the queue ran out. */
export function describeTotals(totals: Totals, end: { reason?: Ending; bugs: number; seconds: number }): string {
  return [
    `\n+++ ${end.reason ? STOP_REASONS[end.reason] : "The queue is empty"} +++`,
    ...fields({
      Rounds: totals.rounds,
      Runs: totals.runs,
      Faults: `${end.bugs} (${counted(totals.faults, "failed run")})`,
      Paths: totals.paths,
      Variations: totals.variations,
      Effectors: totals.effectors,
      Queued: totals.queued,
      Time: `${end.seconds.toFixed(2)} s`,
      Speed: `${Math.round(totals.runs / end.seconds)} runs/s`,
    }),
  ].join("\n");
}
