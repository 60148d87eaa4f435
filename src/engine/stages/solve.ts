import { RECORD } from "../../execute/gates.js";
import { type Entry, EXACT_COUNTS } from "../corpus.js";
import { Attention } from "../solve/attention.js";
import { colourise } from "../solve/colourise.js";
import { type Attempt, type Comparison, isSignatureLoop } from "../solve/comparison.js";
import { tokensOfConstant } from "../tokens/harvest.js";
import { bytesOf, textOf } from "../tokens/token-set.js";
import { Deduce } from "./deduce.js";
import { evaluateMending } from "./mend.js";
import { Spell } from "./spell.js";
import type { Stage, Tools } from "./stage.js";
import { substitute } from "./substitute.js";
import type { Watch } from "./watch.js";

type Needs = Tools<
  | "executor"
  | "evaluator"
  | "tracer"
  | "corpus"
  | "focus"
  | "scheduler"
  | "dictionary"
  | "checksums"
  | "random"
  | "maxLength"
  | "uses"
>;

const RECORDS_PER_SITE = 16;
const MOST_ATTEMPTS = 2048;
/** However slow the target, one input's attempts take about this long at most. */
const ATTEMPTS_NS = 100_000_000;
/** Every attempt is a copy of the input, and every operand a search through it. Longer inputs wait to be trimmed. */
const LONGEST_INPUT = 1 << 21;
const MOST_BYTES = 1 << 22;
const PADDING = 24;
const LEAST_ATTEMPTS = 64;
const PATIENCE_MS = 20;

/** Traces an input, and tries to send each comparison that it reaches the other way. */
export class Solve implements Stage {
  /** Stages of their own, so that their slower work cannot starve this one. */
  readonly deduction: Deduce;
  readonly spelling: Spell;
  private readonly attention: Attention;
  /** Inputs that got one step further at a comparison: the next step is likely waiting just behind it. */
  private readonly followUps: Entry[] = [];
  private readonly endsInPadding = new WeakSet<Entry>();
  private nextNewSite = 0;

  constructor(
    private readonly tools: Needs,
    private readonly watch: Watch,
  ) {
    this.attention = new Attention(tools.executor, tools.focus, tools.random);
    this.deduction = new Deduce(tools, this.attention, (entry, attempts) => this.attempt(entry, attempts));
    this.spelling = new Spell(tools, this.attention, watch);
  }

  async step(): Promise<boolean> {
    const { tools, attention } = this;
    const entry = this.choose();
    if (!entry) return false;
    entry.solvings++;
    if (entry.data.length > LONGEST_INPUT) return false;
    // An input that is kept only for a count may be deep in a loop.
    const recordsPerSite = entry.reaches === 0 ? EXACT_COUNTS : RECORDS_PER_SITE;
    const gates = attention.gatesFor(entry);
    for (const probe of tools.checksums.probes) gates.byProbe[probe] = RECORD;
    const data = await this.subject(entry);
    const [trace] = await tools.tracer.trace([data], gates, recordsPerSite);
    const input = textOf(data);
    entry.hasChecksums = tools.uses("checksums") && tools.checksums.discover(trace, input, entry.solvings > 1);
    this.learnTokens(trace, input);
    const chosen = attention.select(trace).slice(-Math.ceil(MOST_BYTES / 4 / (data.length + 1)));

    await this.attempt(
      entry,
      await substitute(tools, { data, trace, gates, recordsPerSite }, tools.uses("substitution") ? chosen : []),
    );
    if (tools.uses("deduction")) this.deduction.consider(entry, data, trace);
    if (tools.uses("spelling")) this.spelling.consider(entry, data, input, trace);
    return true;
  }

  /** On a second look, free bytes are given new values: zeros and blanks leave little to recognise in an operand. */
  private async subject(entry: Entry): Promise<Uint8Array> {
    const { evaluator, random, uses } = this.tools;
    if (entry.solvings % 2 === 1) return this.padded(entry);
    return uses("colourisation") ? colourise(entry.data, evaluator, random) : entry.data;
  }

  /** The shortest way to a branch tends to end just where the parser wants more, leaving it nothing to compare. */
  private padded(entry: Entry): Uint8Array {
    const { data } = entry;
    const { random, maxLength } = this.tools;
    if (this.endsInPadding.has(entry) || data.length >= maxLength) return data;
    const result = new Uint8Array(Math.min(data.length + PADDING, maxLength));
    result.set(data);
    for (let at = data.length; at < result.length; at++) result[at] = random.bits();
    return result;
  }

  /** First whatever has just made progress; then favoured inputs, the less often the more they have been solved. */
  private choose(): Entry | undefined {
    const { corpus, focus, scheduler, random } = this.tools;
    for (let entry; (entry = this.followUps.pop());) if (entry.records > 0) return entry;
    const focal = focus.isSet ? scheduler.pick() : undefined;
    if (focal && random.oneIn(1 + focal.solvings ** 2)) return focal;
    while (!focus.isSet && this.nextNewSite < corpus.sitesCovered) {
      const entry = corpus.shortest[corpus.covered[this.nextNewSite++]];
      if (entry?.solvings === 0) return entry;
    }
    for (const counter of focus.isSet ? [] : corpus.climbing) {
      corpus.climbing.delete(counter);
      const entry = corpus.busiest[counter];
      if (entry?.solvings === 0) return entry;
    }
    const entry = scheduler.pick();
    return random.oneIn(1 + 4 * entry.solvings ** 2) ? entry : undefined;
  }

  private learnTokens(trace: readonly Comparison[], input: string): void {
    const { dictionary } = this.tools;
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
    const { evaluator, random, maxLength } = this.tools;
    const { batch } = evaluator;
    const affordable = Math.min(MOST_ATTEMPTS, ATTEMPTS_NS / entry.cost, MOST_BYTES / (entry.data.length + 1));
    const most = Math.max(LEAST_ATTEMPTS, affordable);
    const distinct = new Map<string, Attempt>();
    for (const attempt of proposed.length > most ? random.shuffle(proposed) : proposed) {
      if (attempt.text.length <= maxLength && distinct.set(attempt.text, attempt).size >= most) break;
    }
    const attempts = [...distinct.values()];
    // A comparison that is met may show only in a value.
    const gates = this.watch.isStalled() ? this.watch.gates : undefined;
    for (let first = 0; first < attempts.length && !evaluator.isOver;) {
      while (first + batch.count < attempts.length && !batch.isFull)
        batch.add(bytesOf(attempts[first + batch.count].text));
      const { count } = batch;
      const { discoveries } = await (entry.hasChecksums
        ? evaluateMending(this.tools, { watching: gates })
        : evaluator.evaluate({ gates, patienceMs: PATIENCE_MS }));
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
