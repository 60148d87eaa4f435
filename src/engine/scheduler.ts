import type { Corpus, Entry } from "./corpus.js";
import type { Random } from "./random.js";

const PICKS_BETWEEN_WEIGHINGS = 24;
/** A record for a high count, or for a value, is a weaker reason to pick an input than being the way to a branch. */
const BUSIEST_SHARE = 0.1;
const VALUE_WEIGHT = 0.02;

/**
 * Shares out time among the corpus. An input is favoured for the branches that it is the shortest way to, and the
 * more so the fewer runs have reached them. Fuzzing an input makes its branches common, so favour moves on by itself.
 */
export class Scheduler {
  private candidates: Entry[] = [];
  private cumulativeWeights = new Float64Array(0);
  private picksLeft = 0;

  constructor(
    private readonly corpus: Corpus,
    /** By counter: how many sampled runs have touched it. */
    private readonly hits: Uint32Array,
    private readonly random: Random,
  ) {}

  pick(): Entry {
    for (;;) {
      if (this.picksLeft-- <= 0 || this.corpus.entries.length < PICKS_BETWEEN_WEIGHINGS) this.weigh();
      const entry = this.draw();
      if (entry.records > 0) return entry;
    }
  }

  private draw(): Entry {
    const weights = this.cumulativeWeights;
    const point = this.random.fraction() * weights[this.candidates.length - 1];
    let [low, high] = [0, this.candidates.length - 1];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (weights[middle] > point) high = middle;
      else low = middle + 1;
    }
    return this.candidates[low];
  }

  private weigh(): void {
    const { corpus, hits } = this;
    this.candidates = corpus.entries.slice();
    const { length } = this.candidates;
    if (this.cumulativeWeights.length < length) this.cumulativeWeights = new Float64Array(2 * length);
    const weights = this.cumulativeWeights.fill(0, 0, length);

    let total = 0;
    for (const counter of corpus.covered) {
      const rarity = 1 / (hits[counter] + 8);
      const shortest = corpus.shortest[counter];
      const busiest = corpus.busiest[counter];
      if (shortest) weights[shortest.position] += rarity;
      if (busiest) weights[busiest.position] += rarity * BUSIEST_SHARE;
      total += rarity;
    }
    for (const holder of corpus.valueHolders.values()) weights[holder.position] += (VALUE_WEIGHT * total) / length;
    for (let index = 0, sum = 0; index < length; index++) weights[index] = sum += Math.sqrt(weights[index]);
    this.picksLeft = PICKS_BETWEEN_WEIGHINGS;
  }
}
