import type { CampaignResult } from "../../campaign/recorder.js";
import { verdictOf, type VerdictOptions } from "../../campaign/verdict.js";
import { changeOfAll } from "../../report/change.js";
import type { CampaignEvent, Stats, TargetResult } from "../../report/events.js";
import { OutputFolder } from "../../store/output-folder.js";

const ADDED_UP = ["executions", "elapsedSeconds", "repeatedFailures", "fixedFindings", "newRuns", "timeouts"] as const;

/** Two campaigns on one target, as if they had been one. */
function together(earlier: TargetResult, later: CampaignResult, options: VerdictOptions): TargetResult {
  // The later one has replayed the findings of the earlier, and takes them for old.
  const findings = [
    ...earlier.findings.filter(
      ({ id, status }) => status === "failing" || !later.findings.some((other) => other.id === id),
    ),
    ...later.findings.filter(
      ({ id }) => !earlier.findings.some((other) => other.id === id && other.status === "failing"),
    ),
  ];
  const latest = later.stats?.executions ? later.stats : earlier.stats;
  const stats: Stats | undefined = latest && { ...latest };
  if (stats) {
    for (const figure of ADDED_UP) stats[figure] = (earlier.stats?.[figure] ?? 0) + (later.stats?.[figure] ?? 0);
    stats.sitesCovered = Math.max(stats.sitesCovered, earlier.stats?.sitesCovered ?? 0);
    stats.executionsPerSecond = Math.round(stats.executions / stats.elapsedSeconds);
    stats.findings = findings.filter(({ status }) => status === "failing").length;
    stats.unconfirmedFindings = findings.filter(({ status }) => status === "unconfirmed").length;
  }
  // Each tells of the same doubts, with its own figures. One that only ran its corpus has none worth hearing.
  const hasFuzzed = Boolean(later.stats?.newRuns);
  const doubts = (hasFuzzed ? later : earlier).verdict.warnings;
  const error = later.stats?.executions === 0 && later.reason === "time" ? undefined : later.error;
  const verdict = verdictOf({ ...options, findings, stats, reason: later.reason, doubts, error });
  return { name: later.name, stats, findings, verdict, change: changeOfAll([earlier, later]) };
}

/** How one target of a suite has fared in its campaigns so far. */
export class Standing<Target> {
  result: TargetResult | undefined;
  /** Its latest campaign ended only for the sake of the others. */
  canGoOn = false;
  /** That campaign reached new code in its second half. */
  isFinding = false;
  reachesChange: boolean | undefined;
  private lastFind = { sites: Infinity, seconds: 0 };

  constructor(
    readonly target: Target,
    readonly out: string,
    private readonly options: VerdictOptions,
  ) {}

  hear(event: CampaignEvent): void {
    if (event.type === "start") this.lastFind = { sites: Infinity, seconds: 0 };
    if (event.type === "loaded") this.lastFind.sites = event.stats.sitesCovered;
    if (event.type !== "progress") return;
    this.reachesChange = event.reachesChange ?? this.reachesChange;
    if (event.stats.sitesCovered > this.lastFind.sites)
      this.lastFind = { sites: event.stats.sitesCovered, seconds: event.stats.elapsedSeconds };
  }

  async record(result: CampaignResult): Promise<void> {
    const { reason, stats, error } = result;
    const earlier = this.result;
    this.canGoOn = !error && (reason === "time" || reason === "replayed");
    this.isFinding = !stats?.newRuns || this.lastFind.seconds > stats.elapsedSeconds / 2;
    const whole = (this.result = earlier ? together(earlier, result, this.options) : result);
    const folder = new OutputFolder(this.out);
    if (earlier && !error) await folder.hold(folder.saveResult.bind(folder, whole));
  }
}
