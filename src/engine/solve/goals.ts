import type { RingEvent } from "../../execute/ring-reader.js";
import type { ProbeSite } from "../../rewrite/site-table.js";
import type { Entry } from "../corpus.js";

/** An outcome for one execution of a comparison: the `turn`th of its site in a run, counted from zero. */
export interface Goal {
  readonly probe: number;
  readonly turn: number;
  readonly wanted: boolean;
  /** An input that comes to it, and goes the other way. */
  start: Entry;
  /** Of the variants that came to it in surveys: how many there were, moved it, and turned it. */
  visits: number;
  moves: number;
  turns: number;
  /** Batches spent on it; those of an ascent that led nowhere count for more. */
  effort: number;
  failures: number;
}

/** Random edits are enough for a goal that more than one variant in this many reaches. */
const EASY_ODDS = 40;
const LEAST_VISITS = 8;
/** Per step of a failed ascent, each further failure costs this much more. */
const FAILURE_WEIGHT = 3;

export function gapOf(event: RingEvent): number {
  return ((event.high(0) | 0) - (event.high(1) | 0)) * 2 ** 32 + (event.low(0) - event.low(1));
}

/** How far left minus right is from giving the comparison the outcome `wanted`. Zero if it does. */
export function distanceTo(wanted: boolean, { operator }: ProbeSite, gap: number): number {
  if (operator === "<" || operator === ">=") return Math.max(0, wanted === (operator === "<") ? gap + 1 : -gap);
  if (operator === ">" || operator === "<=") return Math.max(0, wanted === (operator === ">") ? 1 - gap : gap);
  return wanted === (operator !== "!=") ? Math.abs(gap) : Number(gap === 0);
}

/** The goals that surveys have met. One that has been reached stays: another way up may lead further. */
export class Goals {
  private readonly byKey = new Map<string, Goal>();

  note(probe: number, turn: number, wanted: boolean, start: Entry): Goal {
    const key = `${probe} ${turn} ${String(wanted)}`;
    const goal = this.byKey.get(key) ?? {
      probe,
      turn,
      wanted,
      start,
      visits: 0,
      moves: 0,
      turns: 0,
      effort: 0,
      failures: 0,
    };
    this.byKey.set(key, goal);
    goal.start = start;
    return goal;
  }

  /** Of those that variants move but seldom turn, the one that has had least effort. */
  choose(isStillOpen: (goal: Goal) => boolean): Goal | undefined {
    let chosen: Goal | undefined;
    for (const goal of this.byKey.values()) {
      const isHard = goal.visits >= LEAST_VISITS && goal.moves > 0 && goal.turns * EASY_ODDS <= goal.visits;
      if (isHard && goal.effort <= (chosen?.effort ?? Infinity) && isStillOpen(goal)) chosen = goal;
    }
    return chosen;
  }

  charge(goal: Goal, batches: number, hasClimbed: boolean): void {
    if (!hasClimbed) goal.failures++;
    goal.effort += batches * (hasClimbed ? 1 : FAILURE_WEIGHT * goal.failures);
  }
}
