import type { BuildCoverage } from "../artifact/coverage.js";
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
  /** Runs of inputs that the campaign made, rather than started from. Like those below, the first release lacks it. */
  newRuns?: number;
  /** Runs that were cut short for taking too long. */
  timeouts?: number;
  /** Of the inputs that were run twice, the part that took the same path both times: from 0 to 1. */
  stability?: number;
  /** Those at work in the program, as -fsanitize names them. */
  sanitizers?: string[];
}

/** Whether a campaign passes. src/campaign/verdict.ts decides it. */
export interface Verdict {
  /** "failed" is a bug. "error" is a program that was not tested, or a campaign that could not go on. */
  outcome: "passed" | "failed" | "error";
  /** One line, such as "2 findings; 1 fixed". */
  summary: string;
  /** The findings that fail it. */
  failingIds: string[];
  /** Signs that less was tested than it seems. */
  warnings: string[];
  error?: { message: string; remedy: string };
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

/** What became of the lines that have changed since some commit. A statement counts under its first line. */
export interface ChangeCoverage {
  since: string;
  files: {
    /** From the top of the checkout. */
    name: string;
    /** Undefined if the program has no code from it. */
    path?: string;
    ran: number[];
    missed: number[];
    /** It has changes outside any function, which may bear on any code. */
    hasOthers: boolean;
  }[];
}

/** coverage.json holds this. */
export interface Coverage extends BuildCoverage {
  change?: ChangeCoverage;
  formatVersion: 1;
  /** Of the target. */
  name: string;
  /** When the campaign began, as an ISO date. A source that has changed since may no longer match. */
  began: string;
  history: [seconds: number, sitesCovered: number][];
  /** Modules that use the compiler's hooks, and so are not in `files`. */
  hookedModules: number;
}

export type FindingStatus = "failing" | "fixed" | "unconfirmed";

export interface SavedFinding extends Finding {
  status: FindingStatus;
  /** The named target that it belongs to. */
  fuzzTarget?: string;
  /** An earlier campaign found it. */
  isOld?: boolean;
  /** `bunny harness` wrote the harness, which may misuse the library. */
  hasGeneratedHarness?: boolean;
  /** Of the text of the line that failed, by which the bug is known if it moves or returns. */
  lineHash?: string;
  folder: string;
  /** For a shell. */
  replayCommand: string;
}

export interface Start {
  program: string;
  delivery: string;
  rewrittenFiles: number;
  /** Of those, as in "C and C++". */
  languages?: string;
  hookedModules: number;
  sites: number;
  counters: number;
  /** Undefined if the program does not say. */
  sanitizers?: string[];
  seeds: number;
  /** How many of the project's files will be tried as seeds, and what else of the project's was picked up. */
  samples?: number;
  picked?: readonly string[];
  resumedInputs: number;
  tokens?: number;
  maxLength?: number;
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
  verdict: Verdict;
  change?: ChangeCoverage;
}

export interface Progress {
  stats: Stats;
  details?: Details;
  isTriaging?: boolean;
  /** Whether the program can get to the change, once its starting inputs have told. */
  reachesChange?: boolean;
}

export type StopReason = "time" | "runs" | "finding" | "interrupted";

/** One of several targets may also end as soon as it has replayed its inputs. */
export type Ending = StopReason | "replayed";

/** What a campaign tells its front end. */
export type CampaignEvent =
  | ({ type: "start" } & Start)
  | ({ type: "progress" } & Progress)
  | { type: "warning"; message: string }
  | { type: "note"; message: string }
  | { type: "finding"; finding: SavedFinding }
  | { type: "unsaved"; finding: Finding }
  | { type: "loaded"; stats: Stats; details?: Details }
  | { type: "error"; message: string }
  | { type: "samples"; tried: number; kept: string[] }
  | { type: "reduced"; before: number; after: number }
  | ({ type: "end"; reason: Ending; stats: Stats; details?: Details; findings: SavedFinding[] } & Pick<
      TargetResult,
      "verdict" | "change"
    >);
