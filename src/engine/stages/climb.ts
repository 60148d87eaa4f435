import { CLOSED, type Gates, gatesFor, RECORD } from "../../execute/gates.js";
import type { RingEvent } from "../../execute/ring-reader.js";
import { Entry } from "../corpus.js";
import type { Mutator } from "../mutators/mutator.js";
import { hasGoneBothWays } from "../solve/comparison.js";
import { distanceTo, gapOf, type Goal, Goals } from "../solve/goals.js";
import type { Stage, Tools } from "./stage.js";
import type { Watch } from "./watch.js";

type Needs = Tools<"executor" | "evaluator" | "corpus" | "focus" | "scheduler" | "random" | "maxLength">;

/** Past this many runs of a comparison for one input, it belongs to a loop, and the loop's count shows the progress. */
const MOST_TURNS = 4;
const LAST_SITES = 24;
const SURVEYS_PER_ASCENT = 2;
const SURVEY_VARIANTS = 48;
const VARIANTS = 256;
const LEAST_ROOM = 16;
/** An ascent ends after this many batches without a step up or a find. The last steps are the hardest to find. */
const PATIENCE = 8;
const PATIENCE_PER_STEP = 4;
/** A step leaves less than this of the distance. Creeping up on a far bound is work for other stages. */
const LEAST_STEP = 0.9;
const PATIENCE_MS = 10;
/** After an input with nothing to climb. Its share would otherwise go on surveys of one run each. */
const REST_NS = 1_000_000;
/** A goal that is reached in fewer steps was no climb. */
const LEAST_STEPS = 3;

interface Ascent {
  goal: Goal;
  gates: Gates;
  position: Entry;
  distance: number;
  steps: number;
  batches: number;
  patience: number;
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
  private readonly goals = new Goals();
  private surveys = 0;
  private restsUntil = 0;

  constructor(
    private readonly tools: Needs,
    private readonly mutator: Mutator,
    private readonly watch: Watch,
  ) {}

  async step(): Promise<boolean> {
    if (this.ascent) {
      await this.ascend(this.ascent);
      return true;
    }
    if (!this.watch.isStalled() || this.tools.evaluator.elapsed < this.restsUntil) return false;
    await this.survey(this.pickFrontier());
    const goal = ++this.surveys % SURVEYS_PER_ASCENT === 0 && this.goals.choose((goal) => this.isOpen(goal));
    // From whichever variant first comes to it, so that no two ascents take the same way.
    if (goal)
      this.ascent = {
        goal,
        gates: this.gatesOf([goal.probe]),
        position: goal.start,
        distance: Infinity,
        steps: 0,
        batches: 0,
        patience: PATIENCE,
      };
    return true;
  }

  /** Coverage already tells how a site's first turn can go. */
  private isOpen({ probe, turn }: Pick<Goal, "probe" | "turn">): boolean {
    const { artifact, memory } = this.tools.executor;
    return turn > 0 || !hasGoneBothWays(artifact.probes[probe], memory.outcomes[probe]);
  }

  /** What was found last lies deepest, and has had the least effort. */
  private pickFrontier(): Entry {
    const { corpus, focus, random, scheduler } = this.tools;
    const counter = focus.pickCounter(random) ?? corpus.covered.at(-random.size(Math.max(corpus.sitesCovered, 1)));
    return (counter === undefined ? undefined : corpus.shortest[counter]) ?? scheduler.pick();
  }

  /** Notes the input's last comparisons as goals, and what a few of its variants do to them. */
  private async survey(entry: Entry): Promise<void> {
    const { executor, evaluator } = this.tools;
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

    const met = new Map<number, { goal: Goal; gap: number }>();
    for (const [probe, all] of [...gaps].slice(-LAST_SITES)) {
      const turn = all.length - 1;
      const wanted = distanceTo(true, artifact.probes[probe], all[turn]) > 0;
      if (this.isOpen({ probe, turn }))
        met.set(probe, { goal: this.goals.note(probe, turn, wanted, entry), gap: all[turn] });
    }
    if (met.size === 0) {
      this.restsUntil = evaluator.elapsed + REST_NS;
      return;
    }

    this.addVariants(entry, SURVEY_VARIANTS);
    await this.observe(this.gatesOf([...met.keys()]), (_, probe, turn, gap) => {
      const { goal, gap: usualGap } = met.get(probe) ?? {};
      if (goal?.turn !== turn) return;
      goal.visits++;
      if (gap !== usualGap) goal.moves++;
      if (distanceTo(goal.wanted, artifact.probes[probe], gap) === 0) goal.turns++;
    });
  }

  private async ascend(ascent: Ascent): Promise<void> {
    const { executor, evaluator, corpus, random } = this.tools;
    const { goal, position } = ascent;
    const { sitesCovered } = corpus;
    const site = executor.artifact.probes[goal.probe];
    const isStart = ascent.batches++ === 0;
    const best = { input: -1, distance: ascent.distance, ties: 0 };
    this.addVariants(position, VARIANTS);
    await this.observe(ascent.gates, (input, probe, turn, gap) => {
      if (probe !== goal.probe || turn !== goal.turn) return;
      const distance = distanceTo(goal.wanted, site, gap);
      if (!isStart && distance < best.distance) best.ties = 0;
      if ((isStart || distance <= best.distance) && random.oneIn(++best.ties)) Object.assign(best, { input, distance });
    });

    const hasStepped = !isStart && best.distance < ascent.distance * LEAST_STEP;
    if (hasStepped) ascent.steps++;
    if (hasStepped || corpus.sitesCovered > sitesCovered) ascent.patience = PATIENCE + PATIENCE_PER_STEP * ascent.steps;
    ascent.distance = best.distance;
    if (best.input >= 0) ascent.position = new Entry(evaluator.batch.copyOf(best.input), position.cost);
    // Inputs that pass a hard check are rare, so the walk goes on among them for a while.
    const hasClimbed = ascent.distance === 0 && ascent.steps >= LEAST_STEPS;
    if (--ascent.patience > 0 && (ascent.distance > 0 || hasClimbed)) return;
    this.goals.charge(goal, ascent.batches, hasClimbed);
    this.ascent = undefined;
  }

  private addVariants(entry: Entry, count: number): void {
    this.mutator.addVariants(entry, count, Math.min(entry.data.length + LEAST_ROOM, this.tools.maxLength));
  }

  private gatesOf(probes: readonly number[]): Gates {
    const byProbe = new Uint8Array(this.tools.executor.artifact.probes.length);
    for (const probe of probes) byProbe[probe] = RECORD;
    return { byProbe };
  }

  /** Runs the batch, and tells of the first few turns of each open comparison. */
  private async observe(
    gates: Gates,
    hear: (input: number, probe: number, turn: number, gap: number) => void,
  ): Promise<void> {
    const { evaluator } = this.tools;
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
