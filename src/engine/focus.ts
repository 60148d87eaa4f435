import type { Corpus, Entry } from "./corpus.js";
import type { Random } from "./random.js";

/** A place that the search is to spend its time on, such as a function that has just been changed. */
export interface Aim {
  functions: readonly number[];
  /** Those that lead there, nearest first. */
  counters: Uint32Array;
  /** Zero for the place itself, and about one more for each call on the way. */
  distances: Float32Array;
}

/** Of the counters that have been reached, so many of the nearest are worked from. */
const NEAREST = 24;
/** An input that is one call further away gets this part of the time. */
const FALL = 1 / 6;
/** Of the weight of inputs, the part for all that come to an aim at all. They differ in what they did before. */
const ARRIVALS_SHARE = 0.4;

/** Tells the stages which inputs and sites matter most. Without aims it has no opinion. */
export class Focus {
  private aims: readonly Aim[] = [];
  private functions = new Set<number>();
  private goals = new Set<number>();
  private readonly arrivals = new WeakSet<Entry>();

  constructor(private readonly corpus: Corpus) {
    corpus.observe({
      added: (entry, touched) => {
        if (this.isSet && touched?.some((word) => this.goals.has(word >>> 8))) this.arrivals.add(entry);
      },
      removed: () => undefined,
    });
  }

  get isSet(): boolean {
    return this.aims.length > 0;
  }

  /** Whether any run has come to a place from which an aim can be reached. */
  get isInSight(): boolean {
    return this.aims.some(({ counters }) => counters.some((counter) => this.corpus.shortest[counter]));
  }

  aimAt(aims: readonly Aim[]): void {
    this.aims = aims;
    this.functions = new Set(aims.flatMap(({ functions }) => functions));
    this.goals = new Set(
      aims.flatMap(({ counters, distances }) => [...counters.filter((_, at) => distances[at] === 0)]),
    );
  }

  includes(site: { function: number } | undefined): boolean {
    return site !== undefined && this.functions.has(site.function);
  }

  /** By position in the corpus. Each aim has the same weight in all, however far its inputs are from it. */
  weights(): Float64Array {
    const { entries, shortest, busiest } = this.corpus;
    const weights = new Float64Array(entries.length);
    for (const aim of this.aims) {
      const nearest = this.nearestTo(aim);
      const total = nearest.reduce((sum, { weight }) => sum + weight, 0);
      for (const { counter, weight } of nearest)
        for (const entry of [shortest[counter], shortest[counter], busiest[counter] ?? shortest[counter]])
          if (entry) weights[entry.position] += ((1 - ARRIVALS_SHARE) * weight) / total / 3 / this.aims.length;
    }
    const arrivals = this.isSet ? entries.filter((entry) => this.arrivals.has(entry)) : [];
    for (const { position } of arrivals) weights[position] += ARRIVALS_SHARE / arrivals.length;
    return weights;
  }

  /** A counter that has been reached, at or near an aim. */
  pickCounter(random: Random): number | undefined {
    if (!this.isSet) return undefined;
    const nearest = this.nearestTo(random.pick(this.aims));
    let point = random.fraction() * nearest.reduce((sum, { weight }) => sum + weight, 0);
    return nearest.find(({ weight }) => (point -= weight) <= 0)?.counter;
  }

  private nearestTo({ counters, distances }: Aim): { counter: number; weight: number }[] {
    const nearest: { counter: number; weight: number }[] = [];
    for (let at = 0; at < counters.length && (nearest.length < NEAREST || distances[at] === 0); at++)
      if (this.corpus.shortest[counters[at]]) nearest.push({ counter: counters[at], weight: FALL ** distances[at] });
    return nearest;
  }
}
