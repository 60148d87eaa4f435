import type { Entry } from "../corpus.js";
import type { Stage, Tools } from "./stage.js";
import type { Watch } from "./watch.js";

type Needs = Tools<"executor" | "evaluator" | "corpus" | "scheduler" | "random">;

interface Span {
  start: number;
  length: number;
}

const WIDEST = 8;
const SCANNED = 64;
const ROUNDS = 8;
const PER_ROUND = 768;
const MOST_IN_CLASS = 16;
const MOST_CLASSES = 24;
/** It takes thousands of runs, which only a quick target can spare. */
const SLOWEST_RUN_NS = 30_000;
const PATIENCE_MS = 20;

/**
 * For several conditions on the same few bytes, where any edit that suits one breaks another. Two values that take the
 * same path mostly differ by a step that keeps its conditions, be they remainders, sums or masks. So such steps are taken
 * again, from an input that has got further.
 */
export class Recombine implements Stage {
  private newest = 0;

  constructor(
    private readonly tools: Needs,
    private readonly watch: Watch,
  ) {}

  async step(): Promise<boolean> {
    const { corpus, scheduler, random } = this.tools;
    if (!this.watch.isStalled()) return false;
    const latest = this.newest++ % 2 === 0 ? corpus.shortest[corpus.covered[corpus.sitesCovered - 1]] : undefined;
    const entry = latest ?? scheduler.pick();
    if (entry.cost >= SLOWEST_RUN_NS) return false;
    const spans = await this.checkedSpans(entry);
    if (spans.length > 0) await this.search(entry, random.pick(spans));
    return true;
  }

  /** Runs of bytes that the path depends on. */
  private async checkedSpans({ data, effector }: Entry): Promise<Span[]> {
    const { evaluator, random } = this.tools;
    const first = Math.max(0, Math.min(effector.start - WIDEST, data.length - SCANNED));
    const trials = Array.from(data.subarray(first, first + SCANNED), (byte, index) =>
      data.with(first + index, byte ^ (1 + random.below(255))),
    );
    const [own, ...paths] = await evaluator.pathsOf([data, ...trials], PATIENCE_MS);
    const marks = paths.map((path) => (path === own ? " " : "x")).join("");
    return Array.from(marks.matchAll(new RegExp(`x{2,${WIDEST}}`, "g")), ({ 0: run, index }) => ({
      start: first + index,
      length: run.length,
    }));
  }

  private async search(entry: Entry, { start, length }: Span): Promise<void> {
    const { evaluator, executor, random } = this.tools;
    const { batch } = evaluator;
    const order = random.oneIn(2)
      ? (index: number): number => start + index
      : (index: number): number => start + length - 1 - index;
    let own = 0n;
    for (let index = length; index-- > 0;) own = (own << 8n) | BigInt(entry.data[order(index)]);
    const classes = new Map<number, bigint[]>();
    for (let round = 0; round < ROUNDS && !evaluator.isOver; round++) {
      const pools = [...classes.values()].filter((pool) => pool.length > 1);
      const values = [own];
      while (values.length < PER_ROUND) values.push(BigInt.asUintN(8 * length, this.vary(own, length, pools)));
      for (let value of values) {
        if (batch.isFull) break;
        batch.bytes.set(entry.data, batch.end);
        for (let index = 0; index < length; index++, value >>= 8n)
          batch.bytes[batch.end + order(index)] = Number(value & 0xffn);
        batch.commit(entry.data.length);
      }
      const { runs, discoveries } = await evaluator.evaluate({ paths: true, patienceMs: PATIENCE_MS });
      for (const discovery of discoveries) discovery.entry.descendFrom(entry);
      if (discoveries.some(({ newSites }) => newSites > 0)) return;
      executor.memory.paths.subarray(0, runs).forEach((path, index) => {
        const pool = classes.get(path) ?? [];
        if (pool.length < MOST_IN_CLASS && !pool.includes(values[index])) pool.push(values[index]);
        if (classes.size < MOST_CLASSES) classes.set(path, pool);
      });
    }
  }

  private vary(own: bigint, length: number, pools: readonly bigint[][]): bigint {
    const { random } = this.tools;
    const noise = (bits: number): bigint =>
      BigInt.asUintN(bits, (BigInt(random.bits()) << 32n) ^ BigInt(random.bits()));
    if (pools.length === 0 || random.oneIn(4))
      return random.oneIn(2)
        ? own + noise(4 + random.below(8 * length - 3))
        : own ^ (noise(16) << BigInt(8 * random.below(length - 1)));
    const pool = random.pick(pools);
    const [one, two] = [random.pick(pool), random.pick(pool)];
    if (random.oneIn(4)) return own ^ one ^ two;
    // The greatest common divisor of two steps is the finest that is sure to do as they do.
    let [step, other] = [one - two, random.oneIn(2) ? one - random.pick(pool) : 0n];
    while (other !== 0n) [step, other] = [other, step % other];
    return own + step * BigInt(random.size(1 << 12) * (random.oneIn(2) ? 1 : -1));
  }
}
