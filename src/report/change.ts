// Tells which changed lines ran.
import type { ChangeCoverage, TargetResult } from "./events.js";
import { counted, grouped, printableLine } from "./text.js";

/** Changed lines of one file that never ran, with none between them that did. */
export interface Gap {
  name: string;
  path: string;
  first: number;
  last: number;
}

const MOST_LISTED = 12;
/** Lines that are further apart than this are told of separately. */
const WIDEST_STEP = 3;

/** A line has run if it has in any of the targets. */
export function changeOfAll(results: readonly TargetResult[]): ChangeCoverage | undefined {
  const changes = results.flatMap(({ change }) => change ?? []);
  const all = changes.flatMap(({ files }) => files);
  const files = changes.at(0)?.files.map(({ name }) => {
    const copies = all.filter((file) => file.name === name);
    const built = copies.filter(({ path }) => path !== undefined);
    const ran = new Set(built.flatMap((file) => file.ran));
    const missed = new Set(built.flatMap((file) => file.missed).filter((line) => !ran.has(line)));
    const sorted = (lines: Set<number>): number[] => [...lines].sort((a, b) => a - b);
    const hasOthers = (built.length > 0 ? built : copies).every((file) => file.hasOthers);
    return { name, path: built.at(0)?.path, ran: sorted(ran), missed: sorted(missed), hasOthers };
  });
  return files && { since: changes[0].since, files };
}

export function gapsIn({ files }: ChangeCoverage): Gap[] {
  return files.flatMap(({ name, path = name, ran, missed }) => {
    const gaps: Gap[] = [];
    const hasRun = new Set(ran);
    for (const line of missed) {
      const open = gaps.at(-1);
      const between = Array.from({ length: Math.min(line - (open?.last ?? 0), WIDEST_STEP) }, (_, step) => line - step);
      if (open && line - open.last <= WIDEST_STEP && !between.some((other) => hasRun.has(other))) open.last = line;
      else gaps.push({ name, path, first: line, last: line });
    }
    return gaps;
  });
}

export function placeOf({ name, first, last }: Gap): string {
  return `${name}:${first}${last > first ? `-${last}` : ""}`;
}

function listed(label: string, items: readonly string[]): string[] {
  const more = items.length > MOST_LISTED ? ` and ${grouped(items.length - MOST_LISTED)} more` : "";
  return items.length === 0 ? [] : [`  ${label}: ${items.slice(0, MOST_LISTED).join(", ")}${more}`];
}

export function describeChange(change: ChangeCoverage): string {
  const { since, files } = change;
  const [ran, missed] = (["ran", "missed"] as const).map((key) =>
    files.reduce((sum, file) => sum + file[key].length, 0),
  );
  const names = (wanted: (file: (typeof files)[number]) => boolean): string[] =>
    files.filter(wanted).map(({ name }) => name);
  return [
    ran + missed > 0
      ? `Changed since ${since}: ${grouped(ran)} of ${counted(ran + missed, "line")} ran.`
      : `Changed since ${since}: ${files.length > 0 ? "no line of the code that was fuzzed" : "no C or C++ code"}.`,
    ...listed("Never ran", gapsIn(change).map(placeOf)),
    ...listed(
      "Also changed outside functions",
      names(({ hasOthers }) => hasOthers),
    ),
    ...listed(
      "Not part of what was fuzzed",
      names(({ path, hasOthers }) => path === undefined && !hasOthers),
    ),
  ]
    .map((line) => printableLine(line))
    .join("\n");
}
