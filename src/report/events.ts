import type { Finding } from "../triage/triage.js";

/** Where a campaign stands. stats.json holds this. */
export interface Stats {
  formatVersion: 1;
  /** Of this run of the campaign, as are all the figures here. */
  executions: number;
  elapsedSeconds: number;
  executionsPerSecond: number;
  corpusSize: number;
  sitesCovered: number;
  /** Null if some code uses the compiler's hooks, whose sites cannot be counted. */
  sitesTotal: number | null;
  /** Confirmed ones. */
  findings: number;
  /** Failures that did not happen again in a fresh process. */
  unconfirmedFindings: number;
  secondsSinceLastFind: number;
  seed: number;
}

export interface SavedFinding extends Finding {
  folder: string;
  /** For a shell. */
  replayCommand: string;
}

export interface Start {
  program: string;
  delivery: string;
  rewrittenFiles: number;
  hookedModules: number;
  sites: number;
  seeds: number;
  resumedInputs: number;
  seed: number;
  timeMs: number | undefined;
  outputFolder: string;
}

export type StopReason = "time" | "runs" | "finding" | "interrupted";

/** What a campaign tells its front end. */
export type CampaignEvent =
  | ({ type: "start" } & Start)
  | { type: "progress"; stats: Stats }
  | { type: "warning"; message: string }
  | { type: "finding"; finding: SavedFinding }
  | { type: "end"; reason: StopReason; stats: Stats; findings: SavedFinding[] };
