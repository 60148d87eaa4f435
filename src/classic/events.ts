export interface Totals {
  rounds: number;
  runs: number;
  /** Runs that failed, repeats of one bug included. */
  faults: number;
  paths: number;
  variations: number;
  effectors: number;
  queued: number;
}

/** What the search tells whoever runs it. A case is a queued input, under the name that it was stored by. */
export type SearchEvent =
  | { type: "round"; number: number; case: string; bytes: number; queued: number }
  | {
      type: "calibrated";
      path: number;
      calls: number;
      skippedCalls: number;
      values: number;
      volatile: number;
      isStable: boolean;
    }
  | { type: "rejected" }
  | { type: "stage"; number: number; name: string; runs: number }
  | { type: "find"; kind: "path" | "variation"; case: string; path: number; trigger: string }
  | { type: "effector-refused" }
  | { type: "round-end"; case: string; reason: "done" | "fault" | "caps" };
