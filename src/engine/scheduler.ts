import type { Corpus, Entry } from "./corpus.js";
import type { Focus } from "./focus.js";
import type { Random } from "./random.js";

const PICKS_BETWEEN_WEIGHINGS = 24;
/** Hits are sampled, so the difference between none and a few is mostly chance. */
const HIT_FLOOR = 8;
/**
 * The time of an average run counts as this much of a hit, whatever came of it. Otherwise an input that is slow, or
 * cannot reach its branch again, would keep its favour for ever.
 */
const MISS = 0.01;
/** A branch that was found at once counts as if it had taken this part of the campaign so far. */
const LEAST_DIFFICULTY = 0.003;
/** Against 1 for the inputs that are the way to a branch. */
const COUNTS_SHARE = 0.15;
const VALUES_SHARE = 0.1;
const FOCUS_SHARE = 6;
/** Both shares grow by up to this while no new branch is found: counts and values are then the only signs of progress. */
const STALLED_SHARE = 0.25;
const HALF_STALLED_AFTER = 400;
const FRESH_FOR_NS = 10_000_000;

function sum(values: Float64Array): number {
  let total = 0;
  for (const value of values) total += value;
  return total;
}

/**
 * Shares out time, not runs, among the corpus, so a slow input costs no more than a fast one. An input is favoured for
 * the branches that it is the shortest way to, and the more so the longer they took to find and the fewer runs have
 * reached them. Fuzzing an input makes its branches common, so favour moves on by itself. Inputs kept for a count or a value get a set share,
 * however many they are.
 */
export class Scheduler {
  onPick: ((entry: Entry) => void) | undefined;
  private candidates: Entry[] = [];
  private cumulativeWeights: Float64Array = new Float64Array(0);
  private picksLeft = 0;
  private picks = 0;
  /** For each of `corpus.covered`, how many picks it took to find. */
  private readonly foundAt: number[] = [];

  constructor(
    private readonly corpus: Corpus,
    private readonly focus: Focus,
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
      this.picks++;
      this.onPick?.(entry);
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
    const spent = candidates.reduce((total, entry) => total + entry.spent, 1);
    const missesPerNanosecond = (MISS * candidates.reduce((total, entry) => total + entry.variants, 0)) / spent;
    while (this.foundAt.length < corpus.sitesCovered) this.foundAt.push(this.picks);
    for (let index = 0; index < corpus.sitesCovered; index++) {
      const counter = corpus.covered[index];
      const difficulty = this.foundAt[index] + 1 + this.picks * LEAST_DIFFICULTY;
      const shortest = corpus.shortest[counter];
      const busiest = corpus.busiest[counter];
      if (shortest)
        reaches[shortest.position] += difficulty / (hits[counter] + HIT_FLOOR + shortest.spent * missesPerNanosecond);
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
    const fruitlessPicks = this.picks - (this.foundAt.at(-1) ?? 0);
    const stall = (STALLED_SHARE * fruitlessPicks) / (fruitlessPicks + HALF_STALLED_AFTER);
    const [reachScale, countScale, valueScale] = [
      scale(reaches, 1),
      scale(counts, COUNTS_SHARE + stall),
      scale(values, VALUES_SHARE + stall),
    ];
    const focal = this.focus.weights();
    const focusScale = scale(focal, FOCUS_SHARE);
    let total = 0;
    this.cumulativeWeights = reaches.map(
      (reach, index) =>
        (total +=
          reach * reachScale +
          counts[index] * countScale +
          values[index] * valueScale +
          focal[index] * focusScale +
          1e-9),
    );
    this.picksLeft = PICKS_BETWEEN_WEIGHINGS;
  }
}
