import { RECORD } from "../../execute/gates.js";
import type { Entry } from "../corpus.js";
import { Attention } from "../solve/attention.js";
import { type Attempt, type Comparison, isEquality } from "../solve/comparison.js";
import { tokensOfConstant } from "../tokens/harvest.js";
import { bytesOf, textOf } from "../tokens/token-set.js";
import { deduce } from "./deduce.js";
import { evaluateMending } from "./mend.js";
import type { Stage, Workshop } from "./stage.js";
import { RECORDS_PER_SITE, substitute } from "./substitute.js";

const MOST_ATTEMPTS = 2048;
/** However slow the target, one input's attempts take about this long at most. */
const ATTEMPTS_NS = 100_000_000;
const PADDING = 24;
const LEAST_ATTEMPTS = 64;
const PATIENCE_MS = 20;
const MOST_DEDUCED_SITES = 64;

/** A loop that matches a signature byte by byte shows progress only in its count. */
function isSignatureLoop({ site, left, right }: Comparison): boolean {
  return site.kind === "compare" && isEquality(site) && !site.constant && left !== right;
}

/** Traces an input, and tries to send each comparison that it reaches the other way. */
export class Solve implements Stage {
  private readonly attention: Attention;
  /** By probe: how many traces have shown it unsolved. */
  private readonly sightings = new Map<number, number>();
  /** Inputs that got one step further at a comparison: the next step is likely waiting just behind it. */
  private readonly followUps: Entry[] = [];
  private readonly stubborn: { entry: Entry; data: Uint8Array; probes: number[] }[] = [];
  private readonly endsInPadding = new WeakSet<Entry>();
  private nextNewSite = 0;

  constructor(private readonly workshop: Workshop) {
    this.attention = new Attention(workshop.executor, workshop.random);
  }

  /** The slower way, for what substitution leaves unsolved. It is a stage of its own, so that it cannot starve that. */
  readonly deduction: Stage = {
    step: async () => {
      const { executor } = this.workshop;
      for (let job; (job = this.stubborn.pop());) {
        const isOpen = (probe: number): boolean =>
          this.attention.isOpen({ probe, site: executor.artifact.probes[probe] });
        const probes = job.probes.filter(isOpen).slice(-MOST_DEDUCED_SITES);
        if (probes.length === 0) continue;
        await this.attempt(job.entry, await deduce(this.workshop, job.data, probes));
        return true;
      }
      return false;
    },
  };

  async step(): Promise<boolean> {
    const { workshop, attention } = this;
    const entry = this.choose();
    if (!entry) return false;
    entry.solvings++;
    const gates = attention.gatesFor(entry);
    for (const probe of workshop.checksums.probes) gates.byProbe[probe] = RECORD;
    const data = this.padded(entry);
    const [trace] = await workshop.tracer.trace([data], gates, RECORDS_PER_SITE);
    const input = textOf(data);
    entry.hasChecksums = workshop.uses("checksums") && workshop.checksums.discover(trace, input);
    this.learnTokens(trace, input);
    const chosen = attention.select(trace);

    await this.attempt(
      entry,
      await substitute(workshop, { data, trace, gates }, workshop.uses("substitution") ? chosen : []),
    );

    const stubborn = trace.filter((comparison) => this.deservesDeduction(comparison)).map(({ probe }) => probe);
    if (workshop.uses("deduction") && stubborn.length > 0 && data.length > 0) {
      this.stubborn.push({ entry, data, probes: stubborn });
    }
    return true;
  }

  /** The shortest way to a branch tends to end just where the parser wants more, leaving it nothing to compare. */
  private padded(entry: Entry): Uint8Array {
    const { data, solvings } = entry;
    const { random, maxLength } = this.workshop;
    if (solvings % 2 === 0 || this.endsInPadding.has(entry) || data.length >= maxLength) return data;
    const result = new Uint8Array(Math.min(data.length + PADDING, maxLength));
    result.set(data);
    for (let at = data.length; at < result.length; at++) result[at] = random.bits();
    return result;
  }

  /** First whatever has just made progress; then favoured inputs, the less often the more they have been solved. */
  private choose(): Entry | undefined {
    const { corpus, scheduler, random } = this.workshop;
    for (let entry; (entry = this.followUps.pop());) if (entry.records > 0) return entry;
    while (this.nextNewSite < corpus.sitesCovered) {
      const entry = corpus.shortest[corpus.covered[this.nextNewSite++]];
      if (entry?.solvings === 0) return entry;
    }
    for (const counter of corpus.climbing) {
      corpus.climbing.delete(counter);
      const entry = corpus.busiest[counter];
      if (entry?.solvings === 0) return entry;
    }
    const entry = scheduler.pick();
    return random.oneIn(1 + 4 * entry.solvings ** 2) ? entry : undefined;
  }

  /** Deduction costs hundreds of runs, so a site gets it on its first sighting, its second, its fourth and so on. */
  private deservesDeduction(comparison: Comparison): boolean {
    const { probe, site, hit } = comparison;
    if (hit > 0 || (site.kind !== "compare" && site.kind !== "switch") || !this.attention.isOpen(comparison))
      return false;
    const sightings = (this.sightings.get(probe) ?? 0) + 1;
    this.sightings.set(probe, sightings);
    return (sightings & (sightings - 1)) === 0;
  }

  private learnTokens(trace: readonly Comparison[], input: string): void {
    const { dictionary } = this.workshop;
    for (const { site, hit, right, leftText, rightText } of trace) {
      if (site.kind === "compare" && site.constant && hit === 0 && (site.operator === "==" || site.operator === "!=")) {
        for (const token of right >> 48n === 0xffffn ? [] : tokensOfConstant(right))
          dictionary.learn(token, site.function);
      } else if (site.kind !== "parse-number" && leftText !== rightText) {
        // What is compared with a piece of the input is worth having; what is compared with anything else is not.
        if (leftText !== "" && input.includes(leftText)) dictionary.learn(rightText, site.function);
        else if (rightText !== "" && input.includes(rightText)) dictionary.learn(leftText, site.function);
      }
    }
  }

  private async attempt(entry: Entry, proposed: Attempt[]): Promise<void> {
    const { evaluator, random, maxLength } = this.workshop;
    const { batch } = evaluator;
    const distinct = [
      ...new Map(
        proposed.filter(({ text }) => text.length <= maxLength).map((attempt) => [attempt.text, attempt]),
      ).values(),
    ];
    const most = Math.min(MOST_ATTEMPTS, Math.max(LEAST_ATTEMPTS, ATTEMPTS_NS / entry.cost));
    const attempts = distinct.length > most ? random.shuffle(distinct).slice(0, most) : distinct;
    for (let first = 0; first < attempts.length && !evaluator.isOver;) {
      while (first + batch.count < attempts.length && !batch.isFull)
        batch.add(bytesOf(attempts[first + batch.count].text));
      const { count } = batch;
      const { discoveries } = await (entry.hasChecksums
        ? evaluateMending(this.workshop)
        : evaluator.evaluate({ patienceMs: PATIENCE_MS }));
      for (const { input, entry: found, newSites } of discoveries) {
        found.descendFrom(entry);
        if (found.data.length - found.effector.end >= PADDING / 2) this.endsInPadding.add(found);
        const { comparison } = attempts[first + input];
        if (newSites === 0 && !isSignatureLoop(comparison)) continue;
        this.attention.paidOff(comparison);
        this.followUps.push(found);
      }
      first += count;
    }
  }
}
