import type { Corpus, Entry } from "./corpus.js";
import type { Random } from "./random.js";

const PICKS_BETWEEN_WEIGHINGS = 24;
/** Hits are sampled, so the difference between none and a few is mostly chance. */
const HIT_FLOOR = 8;
/** A variant that misses a branch counts as this much of a hit: one that cannot be reached again must lose favour too. */
const MISS = 0.005;
/** Against 1 for the inputs that are the way to a branch. */
const COUNTS_SHARE = 0.15;
const VALUES_SHARE = 0.1;
/** Both shares grow towards 1 while no new branch is found: counts and values are then the only signs of progress. */
const HALF_STALLED_AFTER = 400;
const FRESH_FOR_NS = 10_000_000;

function sum(values: Float64Array): number {
  let total = 0;
  for (const value of values) total += value;
  return total;
}

/**
 * Shares out time, not runs, among the corpus, so a slow input costs no more than a fast one. An input is favoured for the branches that it is the shortest way to, and the
 * more so the fewer runs have reached them. Fuzzing an input makes its branches common, so favour moves on by itself.
 * Inputs kept for a count or a value get a set share, however many they are.
 */
export class Scheduler {
  /** The canary empties this each time it looks. */
  readonly recentPicks: Entry[] = [];
  private candidates: Entry[] = [];
  private cumulativeWeights: Float64Array = new Float64Array(0);
  private picksLeft = 0;
  private sitesCovered = 0;
  private fruitlessPicks = 0;

  constructor(
    private readonly corpus: Corpus,
    /** By counter: how many sampled runs have touched it. */
    private readonly hits: Uint32Array,
    private readonly random: Random,
    private readonly favoursRarity: boolean,
  ) {}

  pick(): Entry {
    for (;;) {
      if (this.picksLeft-- <= 0 || this.corpus.entries.length < PICKS_BETWEEN_WEIGHINGS) this.weigh();
      const entry = this.draw();
      if (entry.records === 0) continue;
      this.fruitlessPicks++;
      this.recentPicks.push(entry);
      return entry;
    }
  }

  private draw(): Entry {
    const weights = this.cumulativeWeights;
    const point = this.random.fraction() * weights[weights.length - 1];
    let [low, high] = [0, weights.length - 1];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (weights[middle] > point) high = middle;
      else low = middle + 1;
    }
    return this.candidates[low];
  }

  private weigh(): void {
    const { corpus, hits } = this;
    const candidates = (this.candidates = corpus.entries.slice());
    const [reaches, counts, values] = [0, 1, 2].map(() => new Float64Array(candidates.length));
    for (const counter of corpus.covered) {
      const shortest = corpus.shortest[counter];
      const busiest = corpus.busiest[counter];
      if (shortest) reaches[shortest.position] += 1 / (hits[counter] + HIT_FLOOR + shortest.variants * MISS);
      if (busiest) counts[busiest.position] += 1 / corpus.busiestCounts[counter];
    }
    for (const holder of corpus.valueHolders.values()) values[holder.position] = 1;
    candidates.forEach((entry, index) => {
      const freshness = 1 / (1 + entry.spent / FRESH_FOR_NS);
      reaches[index] = entry.trust * (this.favoursRarity ? reaches[index] : 1);
      counts[index] = entry.trust * freshness * Math.sqrt(counts[index]);
      values[index] *= entry.trust * freshness;
    });

    const scale = (group: Float64Array, share: number): number => share / (sum(group) || 1);
    if (corpus.sitesCovered > this.sitesCovered) this.fruitlessPicks = 0;
    this.sitesCovered = corpus.sitesCovered;
    const stall = this.fruitlessPicks / (this.fruitlessPicks + HALF_STALLED_AFTER);
    const [reachScale, countScale, valueScale] = [
      scale(reaches, 1),
      scale(counts, COUNTS_SHARE + stall),
      scale(values, VALUES_SHARE + stall),
    ];
    let total = 0;
    this.cumulativeWeights = reaches.map(
      (reach, index) => (total += reach * reachScale + counts[index] * countScale + values[index] * valueScale + 1e-9),
    );
    this.picksLeft = PICKS_BETWEEN_WEIGHINGS;
  }
}
