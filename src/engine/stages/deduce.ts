import type { Entry } from "../corpus.js";
import type { Attention } from "../solve/attention.js";
import { approach, type Effect, magnitude, solveSum, solveXor } from "../solve/bit-algebra.js";
import { type Attempt, type Comparison, gapOf, isSignatureLoop, keyOf } from "../solve/comparison.js";
import { flipped, Influence, type Reaction } from "../solve/influence.js";
import { wantedOnLeft } from "../solve/patches.js";
import { textOf } from "../tokens/token-set.js";
import type { Stage, Tools } from "./stage.js";

type Needs = Tools<"tracer" | "random">;

const MOST_COMPARISONS = 64;
const MOST_WANTED = 32;
const MOST_WAITING = 1024;
const WIDEST_FIELD = 8;
/** Closing in takes thousands of runs, which only a quick target can spare. */
const SLOWEST_RUN_TO_CLOSE_IN_NS = 50_000;
const BYTE_VALUES = Array.from({ length: 256 }, (_, value) => value);

interface Job {
  entry: Entry;
  data: Uint8Array;
  comparisons: Comparison[];
}

function solveByAlgebra(input: Uint8Array, base: Comparison, flips: Reaction<number>[]): Attempt[] {
  const effects = (measure: (result: Comparison) => bigint): Effect[] =>
    flips.map(({ change, result }) => ({ bit: change, change: measure(result) }));
  const sums = effects((result) => gapOf(result) - gapOf(base));
  const xors = effects((result) => result.left ^ result.right ^ base.left ^ base.right);
  return wantedOnLeft(base)
    .slice(0, MOST_WANTED)
    .flatMap((wanted) => {
      const gap = gapOf({ ...base, left: wanted, right: base.left });
      return [
        solveSum(sums, -gap, 64),
        solveSum(sums, -gap, 32),
        solveXor(xors, base.left ^ wanted),
        approach(sums, -gap),
      ];
    })
    .filter((bits) => bits.length > 0)
    .map((bits) => ({ comparison: base, text: textOf(flipped(input, bits)) }));
}

/**
 * For an operand that rises or falls with a field in any way at all. From the weightiest byte down, tries every value
 * and keeps the two inputs that come closest from either side. The runs themselves find the solution.
 */
async function closeIn(
  tracer: Needs["tracer"],
  data: Uint8Array,
  base: Comparison,
  flips: Reaction<number>[],
): Promise<void> {
  const weights = new Map<number, bigint>();
  for (const { change, result } of flips) {
    weights.set(change >> 3, (weights.get(change >> 3) ?? 0n) + magnitude(gapOf(result) - gapOf(base)));
  }
  const influence = new Influence(tracer, data, [base]);
  let bracket = [data];
  for (const [at] of [...weights].sort(([, a], [, b]) => Number(b - a)).slice(0, WIDEST_FIELD)) {
    const trials: Uint8Array[] = bracket.flatMap((input) => BYTE_VALUES.map((value) => input.with(at, value)));
    const closestFirst = ((await influence.react(trials, (trial) => trial)).get(base) ?? [])
      .map(({ change, result }) => ({ input: change, gap: gapOf(result) }))
      .concat({ input: data, gap: gapOf(base) })
      .sort((a, b) => Number(magnitude(a.gap) - magnitude(b.gap)));
    const [{ input: closest, gap }] = closestFirst;
    const across = closestFirst.find((other) => other.gap < 0n !== gap < 0n)?.input;
    // An earlier comparison may hide the far side, as in a range check. It then starts at a neighbour.
    bracket = across ? [closest, across] : [0, -1, 1].map((step) => closest.with(at, closest[at] + step));
  }
}

/**
 * Solves comparisons whose operands are computed from the input, which substitution cannot. It finds the bytes that
 * move each one, measures what each of their bits does, and works out which to flip.
 */
export class Deduce implements Stage {
  private jobs: Job[] = [];
  /** How many traces have shown a comparison unsolved. */
  private readonly sightings = new Map<number, number>();

  constructor(
    private readonly tools: Needs,
    private readonly attention: Attention,
    private readonly attempt: (entry: Entry, attempts: Attempt[]) => Promise<void>,
  ) {}

  /** Notes the comparisons of a trace that deserve the effort. Of each site, the last: a loop ended there. */
  consider(entry: Entry, data: Uint8Array, trace: readonly Comparison[]): void {
    const lastHits = new Map(trace.map((comparison) => [comparison.probe, comparison]));
    const comparisons = [...lastHits.values()].filter(
      (comparison) => this.isUnsolved(comparison) && this.isDue(comparison),
    );
    if (comparisons.length === 0 || data.length === 0) return;
    if (this.jobs.push({ entry, data, comparisons }) > 2 * MOST_WAITING) this.jobs = this.jobs.slice(-MOST_WAITING);
  }

  async step(): Promise<boolean> {
    const { tools } = this;
    for (let job; (job = this.jobs.pop());) {
      const { entry, data } = job;
      const comparisons = job.comparisons.filter((comparison) => this.isUnsolved(comparison)).slice(-MOST_COMPARISONS);
      if (comparisons.length === 0) continue;
      const moved = [...(await new Influence(tools.tracer, data, comparisons).ofBits(tools.random))];
      await this.attempt(
        entry,
        moved.flatMap(([base, flips]) => solveByAlgebra(data, base, flips)),
      );

      const left = moved.filter(([base]) => base.site.kind !== "switch" && this.attention.isOpen(base));
      if (left.length > 0 && entry.cost < SLOWEST_RUN_TO_CLOSE_IN_NS)
        await closeIn(tools.tracer, data, ...tools.random.pick(left));
      return true;
    }
    return false;
  }

  private isUnsolved(comparison: Comparison): boolean {
    const { kind } = comparison.site;
    const isNumeric = kind === "compare" || kind === "compare-float" || kind === "switch";
    return isNumeric && (this.attention.isOpen(comparison) || (comparison.hit > 0 && isSignatureLoop(comparison)));
  }

  /** Deduction costs hundreds of runs, so a site gets it on its first sighting, its second, its fourth and so on. */
  private isDue(comparison: Comparison): boolean {
    const key = keyOf(isSignatureLoop(comparison) ? comparison : { ...comparison, hit: 0 });
    const sightings = (this.sightings.get(key) ?? 0) + 1;
    this.sightings.set(key, sightings);
    return (sightings & (sightings - 1)) === 0;
  }
}
