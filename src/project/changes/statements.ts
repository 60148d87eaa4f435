// Which statements of a build a change has touched.
import { realpathSync } from "node:fs";
import { relative } from "node:path";
import type { FileCoverage } from "../../artifact/coverage.js";
import type { ChangeCoverage } from "../../report/events.js";
import { type Changes, type Hunk, isHeader } from "./diff.js";

export interface Touched {
  /** The lines that those statements start on. */
  lines: number[];
  /** It has also changed something outside any function, such as a table or a macro. */
  hasOthers: boolean;
}

/** A file's path as the changes have it. */
export function pathIn({ top }: Changes, file: string): string {
  try {
    return relative(top, realpathSync(file));
  } catch {
    return relative(top, file);
  }
}

/** `starts` has the first line of each statement, in order. A hunk in which none starts is part of the one before it. */
export function touchedBy(
  hunks: readonly Hunk[],
  starts: readonly number[],
  functions: readonly { line: number; endLine: number }[],
): Touched {
  const lines = new Set<number>();
  let hasOthers = false;
  for (const [first, last] of hunks) {
    const inside = starts.filter((line) => line >= first && line <= last);
    const around = functions.find(({ line, endLine }) => line <= first && first <= endLine);
    const before =
      inside.length === 0 && around ? starts.findLast((line) => line < first && line >= around.line) : undefined;
    for (const line of before === undefined ? inside : [before]) lines.add(line);
    hasOthers ||= inside.length === 0 && before === undefined;
  }
  return { lines: [...lines].sort((a, b) => a - b), hasOthers };
}

/** Which changed lines ran, and which never did. */
export function coverageOfChange(changes: Changes, covered: readonly FileCoverage[]): ChangeCoverage {
  const byPath = new Map(covered.map((file) => [pathIn(changes, file.path), file]));
  const files = Array.from(changes.files, ([name, hunks]) => {
    const file = byPath.get(name);
    const runs = new Map(file?.lines);
    const { lines, hasOthers } = touchedBy(hunks, [...runs.keys()], file?.functions ?? []);
    return {
      name,
      path: file?.path,
      ran: lines.filter((line) => runs.get(line) !== 0),
      missed: lines.filter((line) => runs.get(line) === 0),
      hasOthers: hasOthers && (file !== undefined || isHeader(name)),
    };
  });
  return { since: changes.since, files };
}
