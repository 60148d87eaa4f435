// Works out how far each counter of a build is from each changed function.
import type { Artifact } from "../../artifact/artifact.js";
import type { Aim } from "../../engine/focus.js";
import type { FlowTable } from "../../rewrite/site-table.js";
import { type Mention, mentionsIn } from "./callers.js";
import { type Changes, type Hunk, isHeader } from "./diff.js";
import { pathIn, touchedBy } from "./statements.js";

/** A change to more functions than this is no longer one place, and only so many are steered towards. */
const MOST_AIMS = 200;
const MOST_COUNTERS_PER_AIM = 20_000;
/** Within a function, this many lines from the place that matters count as half a call. */
const HALF_A_CALL = 12;
const CALLS_THROUGH_A_TABLE = 3;

function append<Key, Value>(map: Map<Key, Value[]>, key: Key, value: Value): void {
  const values = map.get(key) ?? [];
  if (values.push(value) === 1) map.set(key, values);
}

/** By line, the counters that show that its statement has run. */
function evidenceIn({ flows }: Artifact, file: number): Map<number, number[]> {
  const evidence = new Map<number, number[]>();
  for (const { table, files, firstCounter } of flows.filter(({ files }) => files.includes(file))) {
    const { lines, regions } = JSON.parse(table) as FlowTable;
    for (let at = 0; at < lines.length; at += 3) {
      if (files[lines[at]] !== file) continue;
      const seen = new Set([lines[at + 2]]);
      for (const region of seen) {
        const shownBy = regions[region];
        if (typeof shownBy === "number") append(evidence, lines[at + 1], firstCounter + shownBy);
        else for (const other of shownBy) seen.add(other);
      }
    }
  }
  return evidence;
}

/** Outwards from the changed lines: the rest of their function, then its callers, then theirs. */
function distancesFrom(
  artifact: Artifact,
  start: readonly Mention[],
  countersOf: ReadonlyMap<number, number[]>,
  mentionsOf: (callee: number) => readonly Mention[],
): Map<number, number> {
  const distances = new Map<number, number>();
  const done = new Set<number>();
  const waiting: (Mention[] | undefined)[] = [[...start]];
  for (let calls = 0; calls < waiting.length && distances.size < MOST_COUNTERS_PER_AIM; calls++) {
    const linesByFunction = new Map<number, (number | undefined)[]>();
    for (const { function: within, line } of waiting[calls] ?? [])
      if (!done.has(within)) append(linesByFunction, within, line);
    for (const [within, lines] of linesByFunction) {
      done.add(within);
      for (const counter of countersOf.get(within) ?? []) {
        const own = artifact.counters[counter]?.line ?? 0;
        const away = lines.reduce<number>(
          (least, line) => Math.min(least, Math.abs(own - (line ?? Infinity))),
          Infinity,
        );
        distances.set(counter, calls + 2 - HALF_A_CALL / (HALF_A_CALL + away));
      }
      for (const mention of mentionsOf(within))
        if (!done.has(mention.function))
          (waiting[calls + (mention.line === undefined ? CALLS_THROUGH_A_TABLE : 1)] ??= []).push(mention);
    }
  }
  return distances;
}

/** Where a change lies in one build. */
export class PlacedChange {
  /** It has a part with no statement of its own, such as a table or a header's macro, that may bear on this build. */
  readonly isUnplaced: boolean;
  /** One for each function that has changed. Its copies in several units count as one. */
  private readonly places: { start: Mention[]; evidence: Map<number, number[]> }[] = [];
  private readonly countersOf = new Map<number, number[]>();
  private mentionsOf: ((callee: number) => readonly Mention[]) | undefined;

  constructor(
    changes: Changes,
    private readonly artifact: Artifact,
  ) {
    const names = artifact.files.map((path) => pathIn(changes, path));
    const unplaced = names.filter(
      (name, file) => changes.files.has(name) && this.place(file, changes.files.get(name) ?? []),
    );
    const hasUnseenHeader = [...changes.files.keys()].some((name) => isHeader(name) && !names.includes(name));
    // Hooked code has no lines, so nothing says that the change is not in it.
    this.isUnplaced = unplaced.length > 0 || hasUnseenHeader || artifact.hookedUnitCount > 0;
    artifact.counters.forEach((site, counter) => {
      if (site) append(this.countersOf, site.function, counter);
    });
  }

  /** Finding callers means reading every source, so it is done only for a function that no run has come to. */
  aims(isReached: (counter: number) => boolean): Aim[] {
    const { artifact, countersOf, places } = this;
    const step = Math.ceil(places.length / MOST_AIMS);
    return places
      .filter((_, index) => index % step === 0)
      .map(({ start, evidence }) => {
        const functions = [...new Set(start.map((mention) => mention.function))];
        const isEntered = functions.some((index) => countersOf.get(index)?.some(isReached));
        const distances = distancesFrom(
          artifact,
          start,
          countersOf,
          isEntered ? () => [] : (this.mentionsOf ??= mentionsIn(artifact)),
        );
        for (const { line = 0 } of start) for (const counter of evidence.get(line) ?? []) distances.set(counter, 0);
        const nearestFirst = [...distances].sort(([, a], [, b]) => a - b);
        return {
          functions,
          counters: Uint32Array.from(nearestFirst, ([counter]) => counter),
          distances: Float32Array.from(nearestFirst, ([, distance]) => distance),
        };
      });
  }

  /** Returns whether some of the hunks lie outside any function. */
  private place(file: number, hunks: readonly Hunk[]): boolean {
    const evidence = evidenceIn(this.artifact, file);
    const own = this.artifact.functions.flatMap((site, index) => (site.file === file ? { ...site, index } : []));
    const { lines, hasOthers } = touchedBy(
      hunks,
      [...evidence.keys()].sort((a, b) => a - b),
      own,
    );
    const byStart = new Map<number, Mention[]>();
    for (const line of lines)
      for (const site of own.filter((site) => site.line <= line && line <= site.endLine))
        append(byStart, site.line, { function: site.index, line });
    for (const start of byStart.values()) this.places.push({ start, evidence });
    return hasOthers;
  }
}
