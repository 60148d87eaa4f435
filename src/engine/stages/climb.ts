import { CLOSED, type Gates, gatesFor, RECORD } from "../../execute/gates.js";
import type { RingEvent } from "../../execute/ring-reader.js";
import type { ProbeSite } from "../../rewrite/site-table.js";
import { Entry } from "../corpus.js";
import type { Mutator } from "../mutators/mutator.js";
import type { Stage, Workshop } from "./stage.js";
import type { Watch } from "./watch.js";

/** Past this many runs of a comparison for one input, it belongs to a loop, and the loop's count shows the progress. */
const MOST_TURNS = 4;
const LAST_SITES = 32;
const VARIANTS = 256;
const LEAST_ROOM = 16;
/** An ascent ends after this many batches without a step up. */
const PATIENCE = 12;
const PATIENCE_MS = 10;

/** One execution of a comparison: the `turn`th of its site, counted from zero. */
interface Goal {
  probe: number;
  turn: number;
  /** The outcome that no input has given it. */
  wanted: boolean;
}

interface Ascent {
  goal: Goal;
  gates: Gates;
  position: Entry;
  distance: number;
  patience: number;
}

function gapOf(event: RingEvent): number {
  return ((event.high(0) | 0) - (event.high(1) | 0)) * 2 ** 32 + (event.low(0) - event.low(1));
}

/** How far left minus right is from giving the comparison the outcome `wanted`. Zero if it does. */
function distanceTo(wanted: boolean, { operator }: ProbeSite, gap: number): number {
  if (operator === "<" || operator === ">=") return Math.max(0, wanted === (operator === "<") ? gap + 1 : -gap);
  if (operator === ">" || operator === "<=") return Math.max(0, wanted === (operator === ">") ? 1 - gap : gap);
  return wanted === (operator !== "!=") ? Math.abs(gap) : Number(gap === 0);
}

/**
 * A check that rejects an input is among the last comparisons it runs. Often the same check has passed earlier in that
 * run, for another field or table, so neither coverage nor its best distance shows any progress. This stage takes one
 * such execution and climbs towards its other outcome. It moves to variants that are merely as close, which the corpus
 * never would, and so crosses the level stretches between two steps.
 */
export class Climb implements Stage {
  private ascent: Ascent | undefined;
  private allComparisons: Gates | undefined;
  /** By goal: how many ascents have failed, or Infinity once it has been reached. */
  private readonly failures = new Map<string, number>();

  constructor(
    private readonly workshop: Workshop,
    private readonly mutator: Mutator,
    private readonly watch: Watch,
  ) {}

  async step(): Promise<boolean> {
    if (this.ascent) await this.ascend(this.ascent);
    else if (this.watch.isStalled()) this.ascent = await this.survey(this.workshop.scheduler.pick());
    else return false;
    return true;
  }

  /** Of the input's last comparisons, the latest that its variants move but do not turn. */
  private async survey(entry: Entry): Promise<Ascent | undefined> {
    const { executor, evaluator, random } = this.workshop;
    const { artifact } = executor;
    this.allComparisons ??= gatesFor(artifact, (site) => (site.kind === "compare" ? RECORD : CLOSED));
    const gaps = new Map<number, number[]>();
    evaluator.batch.add(entry.data);
    await this.observe(this.allComparisons, (_, probe, turn, gap) => {
      const earlier = turn === 0 ? [] : (gaps.get(probe) ?? []);
      // A map keeps the order of insertion, which must be that of the last turns.
      gaps.delete(probe);
      if (turn < MOST_TURNS) gaps.set(probe, [...earlier, gap]);
    });

    const candidates = new Map<number, { goal: Goal; distance: number; moves: boolean }>();
    for (const [probe, all] of [...gaps].slice(-LAST_SITES).reverse()) {
      const [site, turn] = [artifact.probes[probe], all.length - 1];
      const goal = { probe, turn, wanted: distanceTo(true, site, all[turn]) > 0 };
      if (random.oneIn((this.failures.get(keyOf(goal)) ?? 0) ** 2 + 1) && !this.isReached(goal))
        candidates.set(probe, { goal, distance: distanceTo(goal.wanted, site, all[turn]), moves: false });
    }
    if (candidates.size === 0) return undefined;

    this.addVariants(entry);
    await this.observe(this.gatesOf([...candidates.keys()]), (_, probe, turn, gap) => {
      const candidate = candidates.get(probe);
      if (candidate?.goal.turn !== turn) return;
      const distance = distanceTo(candidate.goal.wanted, artifact.probes[probe], gap);
      if (distance === 0) this.failures.set(keyOf(candidate.goal), Infinity);
      candidate.moves ||= distance !== candidate.distance;
    });
    const chosen = [...candidates.values()].find(({ goal, moves }) => moves && !this.isReached(goal));
    return chosen && { ...chosen, gates: this.gatesOf([chosen.goal.probe]), position: entry, patience: PATIENCE };
  }

  private async ascend(ascent: Ascent): Promise<void> {
    const { executor, evaluator, random } = this.workshop;
    const { goal, position } = ascent;
    const site = executor.artifact.probes[goal.probe];
    const best = { input: -1, distance: ascent.distance, ties: 0 };
    this.addVariants(position);
    await this.observe(ascent.gates, (input, probe, turn, gap) => {
      const distance = probe === goal.probe && turn === goal.turn ? distanceTo(goal.wanted, site, gap) : Infinity;
      if (distance < best.distance) Object.assign(best, { input, distance, ties: 1 });
      else if (distance === best.distance && random.oneIn(++best.ties)) best.input = input;
    });

    ascent.patience = best.distance < ascent.distance ? PATIENCE : ascent.patience - 1;
    ascent.distance = best.distance;
    if (best.input >= 0) ascent.position = new Entry(evaluator.batch.copyOf(best.input), position.cost);
    if (ascent.distance > 0 && ascent.patience > 0) return;
    this.failures.set(keyOf(goal), ascent.distance === 0 ? Infinity : (this.failures.get(keyOf(goal)) ?? 0) + 1);
    this.ascent = undefined;
  }

  private addVariants(entry: Entry): void {
    this.mutator.addVariants(entry, VARIANTS, Math.min(entry.data.length + LEAST_ROOM, this.workshop.maxLength));
  }

  private gatesOf(probes: readonly number[]): Gates {
    const byProbe = new Uint8Array(this.workshop.executor.artifact.probes.length);
    for (const probe of probes) byProbe[probe] = RECORD;
    return { byProbe };
  }

  private isReached(goal: Goal): boolean {
    return this.failures.get(keyOf(goal)) === Infinity;
  }

  /** Runs the batch, and tells of the first few turns of each open comparison. */
  private async observe(
    gates: Gates,
    hear: (input: number, probe: number, turn: number, gap: number) => void,
  ): Promise<void> {
    const { evaluator } = this.workshop;
    const { count } = evaluator.batch;
    const turns = new Map<number, number>();
    let input = count;
    const listener = {
      input(index: number): void {
        input = index;
        turns.clear();
      },
      values(event: RingEvent): void {
        const turn = turns.get(event.site) ?? 0;
        turns.set(event.site, turn + 1);
        if (input < count && gates.byProbe[event.site] === RECORD) hear(input, event.site, turn, gapOf(event));
      },
    };
    await evaluator.evaluate({ gates, listener, recordsPerSite: MOST_TURNS + 1, patienceMs: PATIENCE_MS });
  }
}

function keyOf({ probe, turn, wanted }: Goal): string {
  return `${probe} ${turn} ${wanted ? "true" : "false"}`;
}
