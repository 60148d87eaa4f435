// The package's API. Programs are written against all that this file exports, so it only ever grows.
import type { FuzzOptions as CampaignSettings, TargetOptions } from "./campaign/options.js";
import { checkOptions, FUZZ_OPTIONS, REPLAY_OPTIONS } from "./commands/option-checks.js";
import type { Replayed, ReplayOptions as ReplaySettings } from "./commands/replay.js";
import type { CampaignEvent, SavedFinding, Stats, StopReason, Verdict } from "./report/events.js";
import { describeUnsaved } from "./report/text.js";
import type { Diagnosis } from "./triage/diagnosis.js";
import type { Frame } from "./triage/stack.js";

export type { Frame, Stats, StopReason, TargetOptions, Verdict };

/** What went wrong in a run. */
export type Failure = Diagnosis;

/** One bug, as saved in the output folder. */
export type Finding = Failure &
  Pick<SavedFinding, "id" | "status" | "input" | "reproduced" | "attempts" | "folder" | "replayCommand">;

/** Later versions may add more types. */
export type FuzzEvent =
  { type: "progress"; stats: Stats } | { type: "finding"; finding: Finding } | { type: "warning"; message: string };

export interface FuzzOptions extends CampaignSettings {
  /** Progress comes four times a second. If this throws, the campaign ends and `fuzz` rejects. */
  onEvent?: (event: FuzzEvent) => void;
}

export interface FuzzResult {
  reason: StopReason;
  stats: Stats;
  /** New ones, and those of earlier campaigns that still fail or have just been fixed. */
  findings: Finding[];
  /** What `bunny fuzz` would exit with and print last. */
  verdict: Verdict;
}

export interface ReplayOptions extends ReplaySettings {
  onEvent?: (event: Extract<FuzzEvent, { type: "warning" }>) => void;
}

export type ReplayResult = Replayed;

function publicFinding({
  id,
  status,
  kind,
  detail,
  stack,
  checkDepth,
  report,
  input,
  reproduced,
  attempts,
  folder,
  replayCommand,
}: SavedFinding): Finding {
  return { id, status, kind, detail, stack, checkDepth, report, input, reproduced, attempts, folder, replayCommand };
}

function publicEvent(event: CampaignEvent): FuzzEvent | undefined {
  if (event.type === "progress") return { type: "progress", stats: event.stats };
  if (event.type === "finding") return { type: "finding", finding: publicFinding(event.finding) };
  if (event.type === "unsaved") return { type: "warning", message: describeUnsaved(event.finding) };
  return event.type === "warning" ? event : undefined;
}

/**
 * Runs a campaign, as `bunny fuzz` does. Findings and an aborted signal are results. A mistake in the set-up, or a
 * program that was not tested, rejects with an error that has a `remedy`.
 */
export async function fuzz(options: FuzzOptions): Promise<FuzzResult> {
  const { onEvent, ...settings } = checkOptions(options, FUZZ_OPTIONS);
  const { runCampaign } = await import("./campaign/campaign.js");
  const { reason, stats, findings, verdict, error } = await runCampaign(settings, (event) => {
    const told = publicEvent(event);
    if (told) onEvent?.(told);
    if (event.type === "end") for (const message of event.verdict.warnings) onEvent?.({ type: "warning", message });
  });
  if (error ?? !stats) throw error ?? new Error("The campaign has no figures.");
  return { reason: reason as StopReason, stats, findings: findings.map(publicFinding), verdict };
}

/** Runs each input once, as `bunny replay` does. If the signal aborts, it rejects with the signal's reason. */
export async function replay(options: ReplayOptions): Promise<ReplayResult[]> {
  const { onEvent, ...settings } = checkOptions(options, REPLAY_OPTIONS);
  const { replayInputs } = await import("./commands/replay.js");
  const results: ReplayResult[] = [];
  try {
    await replayInputs(settings, (message) => onEvent?.({ type: "warning", message }), results.push.bind(results));
  } finally {
    options.signal?.throwIfAborted();
  }
  return results;
}
