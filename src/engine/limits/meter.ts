import { type Gates, RECORD } from "../../execute/gates.js";
import type { RingEvent } from "../../execute/ring-reader.js";
import type { ProbeSite } from "../../rewrite/site-table.js";
import type { Entry } from "../corpus.js";
import { Draft } from "../mutators/draft.js";
import type { Field } from "../layout/field.js";
import { gapOf } from "../solve/goals.js";
import type { Tools } from "../stages/stage.js";
import type { Edit } from "./dials.js";

type Needs = Tools<"executor" | "evaluator" | "maxLength">;

/** No code compares a size with it, but past it an `int` is negative. */
export const SIZE_LIMIT = 2 ** 31;
const RECORDS_PER_SITE = 12;
const PATIENCE_MS = 20;

/** Left minus right, or a size minus its limit. */
export function gapAt(site: ProbeSite, event: RingEvent): number {
  return site.isSize ? event.high(0) * 2 ** 32 + event.low(0) - SIZE_LIMIT : gapOf(event);
}

/** Runs edited copies of one input, and reads how near some of its sites come to their limits. */
export class Meter {
  private readonly draft: Draft;
  private readonly gates: Gates;
  private readonly columns: Map<number, number>;

  constructor(
    private readonly tools: Needs,
    private readonly entry: Entry,
    private readonly fields: readonly Field[],
    readonly probes: readonly number[],
  ) {
    this.draft = new Draft(tools.evaluator.batch.bytes);
    this.gates = { byProbe: new Uint8Array(1 + Math.max(0, ...probes)) };
    for (const probe of probes) this.gates.byProbe[probe] = RECORD;
    this.columns = new Map(probes.map((probe, column) => [probe, column]));
  }

  /** For each list of edits, the smallest gap at each site; NaN where it did not get. `onCounts` hears a find's words. */
  async read(
    variants: readonly (readonly Edit[])[],
    onCounts?: (variant: number, touched: Uint32Array) => void,
  ): Promise<number[][]> {
    const { evaluator, executor } = this.tools;
    const { batch } = evaluator;
    const { probes } = executor.artifact;
    const readings = variants.map(() => this.probes.map(() => NaN));
    for (let first = 0; first < variants.length && !evaluator.isOver;) {
      while (first + batch.count < variants.length && !batch.isFull) this.add(variants[first + batch.count]);
      const { count } = batch;
      let reading: number[] | undefined;
      const listener = {
        input: (index: number): unknown => (reading = index < count ? readings[first + index] : undefined),
        values: (event: RingEvent): void => {
          const column = this.columns.get(event.site);
          if (!reading || column === undefined) return;
          const gap = gapAt(probes[event.site], event);
          if (!(Math.abs(reading[column]) <= Math.abs(gap))) reading[column] = gap;
        },
      };
      const { runs, discoveries } = await evaluator.evaluate(
        {
          gates: this.gates,
          listener,
          recordsPerSite: RECORDS_PER_SITE,
          everyFind: !!onCounts,
          patienceMs: PATIENCE_MS,
        },
        ({ input, touched }) => onCounts?.(first + input, touched),
      );
      for (const { entry } of discoveries) entry.descendFrom(this.entry);
      if (runs < count) break;
      first += count;
    }
    return readings;
  }

  /** From the last to the first, so that none moves another. One that overlaps another is left out. */
  private add(edits: readonly Edit[]): void {
    const { draft, entry } = this;
    const { batch } = this.tools.evaluator;
    draft.reset(batch.end, entry.data, this.tools.maxLength);
    draft.keepFields(this.fields);
    let free = Infinity;
    for (const { at, removed, inserted } of edits.toSorted((a, b) => b.at - a.at))
      if (at + removed <= free && at < free && draft.replace(at, removed, inserted)) free = at;
    batch.commit(draft.length);
  }
}
