import type { Progress } from "./events.js";
import { abbreviated, clock, counted, coverage, grouped } from "./text.js";

const SEPARATOR = " | ";

/** Two rows of figures. In each, those that matter most come first. */
export function statusRows({ stats, isTriaging }: Progress, timeMs: number | undefined): string[][] {
  const { findings, unconfirmedFindings, timeouts, stability } = stats;
  const rows = [
    [
      timeMs === undefined ? clock(stats.elapsedSeconds) : `${clock(timeMs / 1000 - stats.elapsedSeconds)} left`,
      counted(findings, "finding") + (unconfirmedFindings > 0 ? ` +${grouped(unconfirmedFindings)}?` : ""),
      isTriaging === true && "triaging",
      `${abbreviated(stats.executions)} run${stats.executions === 1 ? "" : "s"}`,
      `${abbreviated(stats.executionsPerSecond)} runs/s`,
      timeouts !== undefined && `${abbreviated(timeouts)} timeout${timeouts === 1 ? "" : "s"}`,
    ],
    [
      coverage(stats),
      stability !== undefined && `${Math.floor(stability * 100)}% stable`,
      `last find ${clock(stats.secondsSinceLastFind)} ago`,
      `corpus ${grouped(stats.corpusSize)}`,
    ],
  ];
  return rows.map((row) => row.filter((figure) => figure !== false));
}

export function statusLine(rows: readonly string[][]): string {
  return rows.flat().join(SEPARATOR);
}

/** One line if it fits. Otherwise two, less whichever whole figures still do not: a line that wraps cannot be erased. */
export function fittedLines(rows: readonly string[][], width: number): string[] {
  if (statusLine(rows).length <= width) return [statusLine(rows)];
  return rows.map((row) => {
    const fitting = row.filter((_, index) => row.slice(0, index + 1).join(SEPARATOR).length <= width);
    return fitting.join(SEPARATOR);
  });
}
