import type { Entry } from "../corpus.js";
import { NO_LAYOUT } from "../layout/layouts.js";
import { type Layout, layoutOf, type Shape, shapesOf } from "../layout/shapes.js";
import type { Mutator } from "../mutators/mutator.js";
import { evaluateMending } from "./mend.js";
import type { Stage, Tools } from "./stage.js";
import type { Watch } from "./watch.js";

type Needs = Tools<"evaluator" | "tracer" | "corpus" | "scheduler" | "checksums" | "maxLength">;

const MOST_SEEDS = 8;
const MOST_SHAPES = 160;
const LONGEST_INPUT = 1 << 14;
const VARIANTS = 12;
/** By how many survivors a shape must beat knowing nothing, or what is known already. */
const LEAST_GAIN = 3;
/** Once the seeds are done, it rests for this many times as long as it has worked. */
const REST = 40;

interface Inquiry {
  entry: Entry;
  counters: ReadonlySet<number>;
  /** The next is last. */
  untested: Shape[];
  best?: Shape;
  scoreToBeat: number;
}

/**
 * Tests guesses at an input's layout. Under a right one, the input can grow by a record or within one and still reach all
 * the code that it did. The edits of every later input then keep that layout.
 */
export class Frame implements Stage {
  /** Inputs that a layout is known to fit. The corpus prefers shorter ones, which are often broken past the branch they reach. */
  readonly models: Entry[] = [];
  /** The likeliest to be whole, though shorter inputs may have taken their place in the corpus. */
  private readonly seeds: Entry[];
  private readonly asked = new WeakSet<Entry>();
  private inquiry: Inquiry | undefined;
  private restsUntil = 0;

  constructor(
    private readonly tools: Needs,
    private readonly mutator: Mutator,
    private readonly watch: Watch,
  ) {
    const richestLast = tools.corpus.entries.toSorted((a, b) => a.reaches - b.reaches);
    this.seeds = richestLast.slice(-MOST_SEEDS);
  }

  async step(): Promise<boolean> {
    const { evaluator } = this.tools;
    const began = evaluator.clock();
    if (this.inquiry) await this.testNext(this.inquiry);
    else if (!this.watch.isStalled() || (this.seeds.length === 0 && began < this.restsUntil)) return false;
    else if (!(await this.begin(this.seeds.pop() ?? this.unexplained()))) return false;
    this.restsUntil = Math.max(this.restsUntil, began) + REST * (evaluator.clock() - began);
    return true;
  }

  /** A broken input of a known shape would take any edit, and so vouch for a wrong shape. */
  private unexplained(): Entry | undefined {
    const entry = this.tools.scheduler.pick();
    return entry.reaches > 0 && !this.mutator.layouts.hasShapeFor(entry.data) ? entry : undefined;
  }

  private async begin(entry: Entry | undefined): Promise<boolean> {
    if (!entry) return false;
    const { data } = entry;
    // Small numbers are not found in text.
    if (this.asked.has(entry) || data.length > LONGEST_INPUT || !data.some((byte) => byte < 9)) return false;
    this.asked.add(entry);
    const subject = { entry, counters: new Set(await this.tools.evaluator.countersOf(data)) };
    const scores: number[] = [];
    for (const known of [NO_LAYOUT, ...this.mutator.layouts.of(data, false)])
      scores.push(await this.survivors(subject, known));
    if (Math.max(...scores) >= scores[0] + LEAST_GAIN) this.keepModel(entry);
    const scoreToBeat = Math.max(...scores) + LEAST_GAIN;
    if (scoreToBeat <= VARIANTS)
      this.inquiry = { ...subject, scoreToBeat, untested: shapesOf(data).slice(0, MOST_SHAPES).reverse() };
    return true;
  }

  private async testNext(inquiry: Inquiry): Promise<void> {
    const shape = inquiry.untested.pop();
    if (!shape) {
      if (inquiry.best) {
        this.mutator.adopt(inquiry.best);
        this.keepModel(inquiry.entry);
      }
      this.inquiry = undefined;
      return;
    }
    const layout = layoutOf(inquiry.entry.data, shape);
    const known = layout ? layout.fields.length + Number(shape.countAt >= 0) : 0;
    // Of two that do as well, the one that knows more has more to offer. One number alone is too often chance.
    const bonus = known / 100;
    if (!layout || known < 2 || VARIANTS + bonus <= inquiry.scoreToBeat) return;
    const score = (await this.survivors(inquiry, layout)) + bonus;
    if (score > inquiry.scoreToBeat) Object.assign(inquiry, { best: shape, scoreToBeat: score });
  }

  private keepModel(entry: Entry): void {
    if (this.models.length === MOST_SEEDS || this.models.includes(entry)) return;
    entry.hasChecksums = this.tools.checksums.probes.length > 0;
    this.models.push(entry);
  }

  private async survivors({ entry, counters }: Pick<Inquiry, "entry" | "counters">, layout: Layout): Promise<number> {
    const survivors = new Set<number>();
    this.mutator.addGrown(entry.data, layout, VARIANTS, this.tools.maxLength);
    const onRun = (origin: number, touched: Uint32Array): void => {
      if (touched.filter((word) => counters.has(word >>> 8)).length === counters.size) survivors.add(origin);
    };
    await evaluateMending(this.tools, { onRun });
    return survivors.size;
  }
}
