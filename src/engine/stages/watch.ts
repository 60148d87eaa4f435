import {
  ALL_CLOSED,
  CLOSED,
  type Gates,
  gatesFor,
  RECORD,
  valueBits,
  WATCH,
  WATCH_GREATEST,
} from "../../execute/gates.js";
import type { RingEvent } from "../../execute/ring-reader.js";
import { checksMemory } from "../../execute/sanitizers.js";
import type { ProbeSite } from "../../rewrite/site-table.js";
import type { Entry } from "../corpus.js";
import type { Mutator } from "../mutators/mutator.js";
import { hasGoneBothWays } from "../solve/comparison.js";
import type { Stage, Tools } from "./stage.js";

type Needs = Tools<
  "executor" | "evaluator" | "corpus" | "scheduler" | "random" | "maxLength" | "isEagerForValues" | "uses"
>;

const MOST_WATCHED = 48;
const ADDED_AT_ONCE = 12;
const SURVEY_VARIANTS = 32;
const SURVEY_RECORDS_PER_SITE = 8;
/** Coverage has stalled when there has been no new site for this long. */
const STALL_NS = 200_000_000;

function integerValues(site: ProbeSite): number {
  return valueBits(site, (type) => type === "signed" || type === "unsigned");
}

/**
 * Feedback from values: how close a stubborn comparison comes, and the classes of arguments and results. Watching
 * everything would slow every run and flood the corpus, so it is rationed: only when coverage has stalled, only a few
 * sites at a time, and only those that the input is seen to move. Snoops are always watched: the user asked for them.
 * So are the greatest sizes, if there is a sanitizer to notice one that is too great.
 */
export class Watch implements Stage {
  gates: Gates = ALL_CLOSED;
  /** Oldest first. */
  private watched: number[] = [];
  private readonly retired = new Set<number>();
  private constant: Gates = ALL_CLOSED;
  private progress = { sites: 0, at: 0 };
  private lastSurveyAt = 0;
  private surveyed: Entry | undefined;
  private batches = 0;

  constructor(
    private readonly tools: Needs,
    private readonly mutator: Mutator,
  ) {
    const { executor, uses } = tools;
    const sizeGate = uses("sizes") && checksMemory(executor) ? WATCH_GREATEST : CLOSED;
    const gates = gatesFor(executor.artifact, (site) =>
      site.kind === "snoop" ? WATCH | valueBits(site, () => true) : site.isSize ? sizeGate : CLOSED,
    );
    if (gates.byProbe.some(Boolean)) this.gates = this.constant = gates;
  }

  /** For the next batch of random edits. */
  nextGates(): Gates {
    return this.isStalled() && ++this.batches % 2 === 0 ? this.gates : this.constant;
  }

  async step(): Promise<boolean> {
    const { evaluator, executor, corpus, scheduler, random } = this.tools;
    if (!this.isStalled() || evaluator.elapsed - this.lastSurveyAt < STALL_NS) return false;
    this.lastSurveyAt = evaluator.elapsed;
    const { probes } = executor.artifact;
    const entry = scheduler.pick();
    const fresh = random.shuffle(await this.survey(entry)).slice(0, ADDED_AT_ONCE);
    if (fresh.length > 0) this.surveyed = entry;
    const wanted = [...this.watched, ...fresh].filter((probe) => this.gateOf(probes[probe], probe) !== CLOSED);
    const kept = wanted.slice(-MOST_WATCHED);
    const dropped = new Set(this.watched.filter((probe) => !kept.includes(probe)));
    for (const probe of dropped) this.retired.add(probe);
    corpus.forgetValues((key) => dropped.has(key >>> 8));

    this.watched = kept;
    const byProbe = new Uint8Array(probes.length);
    byProbe.set(this.constant.byProbe);
    for (const probe of kept) byProbe[probe] = this.gateOf(probes[probe], probe);
    this.gates = { byProbe };
    return true;
  }

  /** The input whose sites have just come under watch, once. */
  takeSurveyed(): Entry | undefined {
    const { surveyed } = this;
    this.surveyed = undefined;
    return surveyed;
  }

  isStalled(): boolean {
    const { corpus, evaluator } = this.tools;
    if (corpus.sitesCovered > this.progress.sites)
      this.progress = { sites: corpus.sitesCovered, at: evaluator.elapsed };
    return this.tools.isEagerForValues || evaluator.elapsed - this.progress.at > STALL_NS;
  }

  private gateOf(site: ProbeSite, probe: number): number {
    if (site.kind === "compare" || site.kind === "compare-float") {
      return hasGoneBothWays(site, this.tools.executor.memory.outcomes[probe]) ? CLOSED : WATCH;
    }
    const values = site.kind === "snoop" ? 0 : integerValues(site);
    return values === 0 ? CLOSED : WATCH | values;
  }

  /** The sites, not watched so far, whose values differ among a few variants of a favoured input. */
  private async survey(entry: Entry): Promise<number[]> {
    const { evaluator, executor, maxLength } = this.tools;
    const { probes } = executor.artifact;
    const isNew = (probe: number): boolean => !this.retired.has(probe) && !this.watched.includes(probe);
    const gates = gatesFor(executor.artifact, (site, probe) =>
      this.gateOf(site, probe) !== CLOSED && isNew(probe) ? RECORD : CLOSED,
    );
    const firstValues = new Map<number, number>();
    const moved = new Set<number>();
    const values = (event: RingEvent): void => {
      const types = probes.at(event.site)?.types;
      let digest = 0;
      for (let slot = 0; slot < 3; slot++) {
        if (!types || types[slot] === "signed" || types[slot] === "unsigned")
          digest = Math.imul(digest, 31) + event.low(slot);
      }
      if ((firstValues.get(event.site) ?? digest) !== digest && event.site < probes.length) moved.add(event.site);
      firstValues.set(event.site, digest);
    };
    this.mutator.addVariants(entry, SURVEY_VARIANTS, Math.min(entry.data.length + 1, maxLength));
    await evaluator.evaluate({ gates, listener: { values }, recordsPerSite: SURVEY_RECORDS_PER_SITE });
    return [...moved];
  }
}
