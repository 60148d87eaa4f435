import { CLOSED, type Gates, gatesFor, RECORD } from "../../execute/gates.js";
import type { RingEvent } from "../../execute/ring-reader.js";
import type { ProbeSite } from "../../rewrite/site-table.js";
import type { Entry } from "../corpus.js";
import { isEquality } from "../solve/comparison.js";
import type { Tools } from "../stages/stage.js";
import { gapAt } from "./meter.js";

type Needs = Tools<"executor" | "evaluator" | "corpus" | "focus" | "scheduler" | "random">;

/** An input, and the sites to press in it, in the order that it comes to them. */
export interface Subject {
  entry: Entry;
  probes: number[];
}

/** A size, or a comparison of which is greater, that no run is known to have taken to its limit. */
interface Limit {
  /** Inputs that have come to it since it was last pressed, one for each gap. */
  readonly unpressed: Map<number, Entry>;
  lastGap: number;
  /** Its turns so far, of which one with no new gap counts for more. */
  effort: number;
}

const MOST_PROBES = 32;
const MOST_UNPRESSED = 6;
const RECORDS_PER_SITE = 2;
const SURVEYS_AT_ONCE = 24;
/** Of the turns, one in this many goes to any input, for the sake of its loops and of limits in combination. */
const OPEN_ODDS = 4;
const UNFOCUSED_ODDS = 8;
const STALE_EFFORT = 3;
const LONGEST_INPUT = 1 << 16;

function hasLimit(site: ProbeSite): boolean {
  return site.isSize ?? (site.kind === "compare" && !isEquality(site));
}

/** An experiment takes a few runs for each byte. */
function priceOf({ cost, data }: Entry): number {
  return cost * data.length;
}

/** Chooses the inputs to press: those that lead to the limits which have had least effort, and the latest first. */
export class Subjects {
  private gates: Gates = { byProbe: new Uint8Array(0) };
  private nextNewSite = 0;
  private readonly surveyed = new WeakSet<Entry>();
  /** By probe. */
  private readonly limits = new Map<number, Limit>();
  private readonly reached = new Set<number>();

  constructor(private readonly tools: Needs) {}

  async next(): Promise<Subject | undefined> {
    const { corpus, executor, evaluator, focus, scheduler, random } = this.tools;
    const focal = focus.isSet && !random.oneIn(UNFOCUSED_ODDS) ? focus.pickCounter(random) : undefined;
    if (focal !== undefined)
      return this.subjectOf(
        (random.oneIn(2) ? corpus.shortest[focal] : undefined) ?? scheduler.pick(),
        executor.artifact.counters[focal],
      );
    for (let left = SURVEYS_AT_ONCE; left > 0 && this.nextNewSite < corpus.sitesCovered && !evaluator.isOver;) {
      const entry = corpus.shortest[corpus.covered[this.nextNewSite++]];
      if (!entry || this.surveyed.has(entry)) continue;
      await this.survey(entry);
      left--;
    }
    const neediest = random.oneIn(OPEN_ODDS) ? undefined : this.takeNeediest();
    if (neediest) return this.subjectOf(neediest.entry, executor.artifact.probes[neediest.probe]);
    if (corpus.sitesCovered === 0) return undefined;
    const counter = random.pick(corpus.covered);
    const entry = corpus.shortest[counter];
    return entry && this.subjectOf(entry, executor.artifact.counters[counter]);
  }

  /** Some run has taken the site to its limit. */
  settle(probe: number): void {
    this.reached.add(probe);
    this.limits.delete(probe);
  }

  private takeNeediest(): { probe: number; entry: Entry } | undefined {
    let neediest: [number, Limit] | undefined;
    for (const pair of this.limits)
      if (pair[1].unpressed.size > 0 && pair[1].effort <= (neediest?.[1].effort ?? Infinity)) neediest = pair;
    if (!neediest) return undefined;
    const [probe, { unpressed }] = neediest;
    const [gap, entry] = [...unpressed].reduce((a, b) => (priceOf(b[1]) < priceOf(a[1]) ? b : a));
    unpressed.delete(gap);
    return { probe, entry };
  }

  /** The comparisons around `centre`, and any other limits on the way that have had little effort. */
  private async subjectOf(entry: Entry, centre?: Pick<ProbeSite, "function" | "line">): Promise<Subject | undefined> {
    const { probes } = this.tools.executor.artifact;
    const gaps = await this.survey(entry);
    if (!gaps) return undefined;
    const rankOf = (probe: number): number => {
      const { function: within, line } = probes[probe];
      const distance = within === centre?.function ? Math.abs(line - centre.line) : Infinity;
      if (this.tools.focus.includes(centre)) return distance;
      return Math.min(distance, MOST_PROBES * (1 + (this.limits.get(probe)?.effort ?? Infinity)));
    };
    const chosen = new Set(
      Array.from(gaps.keys(), (probe) => ({ probe, rank: rankOf(probe) }))
        .filter(({ rank }) => rank < Infinity)
        .sort((a, b) => a.rank - b.rank)
        .slice(0, MOST_PROBES)
        .map(({ probe }) => probe),
    );
    for (const [probe, gap] of gaps) {
      const limit = chosen.has(probe) ? this.limits.get(probe) : undefined;
      if (!limit) continue;
      limit.effort += gap === limit.lastGap ? STALE_EFFORT : 1;
      limit.lastGap = gap;
      if (limit.unpressed.get(gap) === entry) limit.unpressed.delete(gap);
    }
    return { entry, probes: [...gaps.keys()].filter((probe) => chosen.has(probe)) };
  }

  /** Notes the limits that an input comes to, and returns its smallest gap at every comparison and size. */
  private async survey(entry: Entry): Promise<Map<number, number> | undefined> {
    const { executor, evaluator } = this.tools;
    const { artifact } = executor;
    const { probes } = artifact;
    this.surveyed.add(entry);
    if (entry.data.length === 0 || entry.data.length > LONGEST_INPUT) return undefined;
    if (this.gates.byProbe.length < probes.length)
      this.gates = gatesFor(artifact, (site) => (site.isSize || site.kind === "compare" ? RECORD : CLOSED));
    const gaps = new Map<number, number>();
    const values = (event: RingEvent): void => {
      const site = probes.at(event.site);
      const gap = site ? gapAt(site, event) : NaN;
      if (Math.abs(gap) < Math.abs(gaps.get(event.site) ?? Infinity)) gaps.set(event.site, gap);
    };
    evaluator.batch.add(entry.data);
    await evaluator.evaluate({ gates: this.gates, listener: { values }, recordsPerSite: RECORDS_PER_SITE });
    for (const [probe, gap] of gaps) {
      if (!hasLimit(probes[probe]) || this.reached.has(probe)) continue;
      const limit: Limit = this.limits.get(probe) ?? { unpressed: new Map(), lastGap: NaN, effort: 0 };
      this.limits.set(probe, limit);
      const rival = limit.unpressed.get(gap);
      if (gap === 0) this.settle(probe);
      else if (rival ? priceOf(entry) < priceOf(rival) : limit.unpressed.size < MOST_UNPRESSED)
        limit.unpressed.set(gap, entry);
    }
    return gaps;
  }
}
