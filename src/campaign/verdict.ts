// The one place that decides whether a campaign passes. Every report and exit status only repeats it.
import type { UsageError } from "../errors.js";
import type { SavedFinding, Stats, Ending, TargetResult, Verdict } from "../report/events.js";
import { counted, grouped } from "../report/text.js";

export interface VerdictOptions {
  /** A failure that happened once and never again fails the campaign too. */
  failOnUnconfirmed?: boolean;
  /** Running only the starting inputs is no error: libFuzzer's users count on that, and a slice is one of many. */
  acceptsSeedsAlone?: boolean;
}

export interface Evidence extends VerdictOptions {
  findings: readonly SavedFinding[];
  stats?: Partial<Stats>;
  reason?: Ending;
  /** Signs that less was tested than it seems. */
  doubts?: readonly string[];
  /** What kept it from testing, or from going on. */
  error?: Pick<UsageError, "message" | "remedy">;
}

const EXIT_STATUS = { passed: 0, failed: 1, error: 2 } as const;

/** Says so if the campaign ended before it had made one input of its own. */
function idlenessOf({ stats = {}, reason }: Evidence): Evidence["error"] {
  if (stats.newRuns !== 0 || (reason !== "time" && reason !== "interrupted")) return undefined;
  const ending = reason === "time" ? "The time ran out" : "The campaign was interrupted";
  return stats.executions
    ? {
        message: `${ending} after ${grouped(stats.executions)} of the starting inputs, so nothing was fuzzed.`,
        remedy: "Give it longer with --time or BUNNY_TIME, or shrink the seeds and the corpus with bunny merge.",
      }
    : {
        message: `${ending} before the program had finished one input.`,
        remedy: "Give it longer with --time or BUNNY_TIME. If it is stuck, a shorter --timeout would tell.",
      };
}

export function verdictOf(evidence: Evidence): Verdict {
  const { findings, stats = {}, reason } = evidence;
  const count = (status: SavedFinding["status"]): number => findings.filter((one) => one.status === status).length;
  const [failing, unconfirmed] = [count("failing"), count("unconfirmed")];
  const idleness = failing > 0 || evidence.error ? undefined : idlenessOf(evidence);
  const isExcused = reason === "interrupted" || (evidence.acceptsSeedsAlone === true && Boolean(stats.executions));
  const error = evidence.error ?? (isExcused ? undefined : idleness);
  // A campaign that has stopped at a bug, or has only replayed, makes no claim to have tested much.
  const doubts = reason === "finding" || reason === "replayed" ? [] : (evidence.doubts ?? []);
  const warnings = [...new Set([...doubts, ...(idleness && isExcused ? [idleness.message] : [])])];
  const fails = failing > 0 || (unconfirmed > 0 && evidence.failOnUnconfirmed === true);
  const summary = [
    failing > 0 && counted(failing, "finding"),
    unconfirmed > 0 && counted(unconfirmed, "unconfirmed failure"),
    error ? "Error: it could not be fuzzed" : failing + unconfirmed === 0 && "No findings",
    reason === "replayed" && !error && "only replayed, since it does not reach the change",
    Boolean(stats.repeatedFailures) && `${counted(stats.repeatedFailures ?? 0, "more run")} failed in a known way`,
    Boolean(stats.fixedFindings) && `${grouped(stats.fixedFindings ?? 0)} fixed`,
    warnings.length > 0 && counted(warnings.length, "warning"),
  ];
  return {
    outcome: fails ? "failed" : error ? "error" : "passed",
    summary: summary.filter(Boolean).join("; "),
    failingIds: findings.flatMap(({ id, status }) =>
      status === "failing" || (status === "unconfirmed" && evidence.failOnUnconfirmed) ? id : [],
    ),
    warnings,
    ...(error && { error: { message: error.message, remedy: error.remedy } }),
  };
}

/** For a target that never got as far as a campaign. */
export function resultOfError(name: string, error: UsageError): TargetResult {
  return { name, findings: [], verdict: verdictOf({ findings: [], error }) };
}

/** A finding says more than an error does, so it decides. */
export function exitStatusOf(results: readonly TargetResult[]): number {
  const has = (outcome: Verdict["outcome"]): boolean => results.some(({ verdict }) => verdict.outcome === outcome);
  return EXIT_STATUS[has("failed") ? "failed" : has("error") ? "error" : "passed"];
}
