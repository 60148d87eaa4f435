import type { FileCoverage } from "../artifact/coverage.js";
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
  /** Those of earlier campaigns that this one saw pass for the first time. */
  fixedFindings: number;
  /** Runs that failed in a way that was already known. */
  repeatedFailures: number;
  secondsSinceLastFind: number;
  seed: number;
  jobs: number;
  /** The size of the corpus that its growth is measured from. */
  corpusSizeWhenReduced: number;
}

/** The further figures that libFuzzer's lines have. */
export interface Details {
  corpusBytes: number;
  /** Sites, counts and values for which the corpus holds the best input. */
  records: number;
  inputsSaved: number;
  peakMegabytes: number;
  slowestSeconds: number;
}

/** coverage.json holds this. */
export interface Coverage {
  formatVersion: 1;
  /** Of the target. */
  name: string;
  /** When the campaign began, as an ISO date. A source that has changed since may no longer match. */
  began: string;
  history: [seconds: number, sitesCovered: number][];
  /** Modules that use the compiler's hooks, and so are not in `files`. */
  hookedModules: number;
  files: FileCoverage[];
}

export type FindingStatus = "failing" | "fixed" | "unconfirmed";

export interface SavedFinding extends Finding {
  status: FindingStatus;
  /** The named target that it belongs to. */
  fuzzTarget?: string;
  /** An earlier campaign found it. */
  isOld?: boolean;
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
  counters: number;
  seeds: number;
  resumedInputs: number;
  seed: number;
  jobs: number;
  timeMs: number | undefined;
  outputFolder: string;
}

/** How one target fared, for the reports that CI systems read. */
export interface TargetResult {
  name: string;
  stats?: Stats;
  findings: readonly SavedFinding[];
  /** Why it could not be fuzzed. */
  error?: string;
}

export type StopReason = "time" | "runs" | "finding" | "interrupted";

/** What a campaign tells its front end. */
export type CampaignEvent =
  | ({ type: "start" } & Start)
  | { type: "progress"; stats: Stats; details?: Details }
  | { type: "warning"; message: string }
  | { type: "finding"; finding: SavedFinding }
  | { type: "unsaved"; finding: Finding }
  | { type: "loaded"; stats: Stats; details?: Details }
  | { type: "reduced"; before: number; after: number }
  | { type: "end"; reason: StopReason; stats: Stats; details?: Details; findings: SavedFinding[] };
