import { UNKNOWN } from "../../artifact/artifact.js";
import type { Executor } from "../../execute/executor.js";
import { CLOSED, type Gates, RECORD } from "../../execute/gates.js";
import type { Entry } from "../corpus.js";
import type { Focus } from "../focus.js";
import type { Random } from "../random.js";
import { COMPARING_KINDS, type Comparison, hasGoneBothWays, keyOf } from "./comparison.js";

/** After so many fruitless looks, a site sits out one more trace between looks. */
const LOOKS_PER_NAP = 8;
/** How many fruitless tries a comparison gets before it has to take its chances. */
const FREE_TRIES_OPEN = 6;
const FREE_TRIES_SOLVED = 1;
const MOST_FOCAL_FUNCTIONS = 16;

/**
 * Decides which comparisons are worth effort. Most of a large program's run for every input and have nothing to do
 * with it, so one that gives nothing is recorded and tried less and less often.
 */
export class Attention {
  private awake = new Uint8Array(0);
  private readonly probesByFunction = new Map<number, number[]>();
  /** Fruitless looks by probe, and fruitless tries by a comparison's key. */
  private readonly looks = new Map<number, number>();
  private readonly tries = new Map<number, number>();
  /** By the number of the trace at which they wake. */
  private readonly sleepers = new Map<number, number[]>();
  private traces = 0;

  constructor(
    private readonly executor: Executor,
    private readonly focus: Focus,
    private readonly random: Random,
  ) {}

  /** Whether some outcome of the site has yet to be seen. Only comparisons of numbers can tell. */
  isOpen({ probe, site }: Comparison): boolean {
    const isNumeric = site.kind === "compare" || site.kind === "compare-float";
    return !isNumeric || !hasGoneBothWays(site, this.executor.memory.outcomes[probe]);
  }

  /** The sites that are awake, and those of the functions in which `entry` does something that no other input does. */
  gatesFor(entry: Entry): Gates {
    this.meetNewProbes();
    for (const probe of this.sleepers.get(++this.traces) ?? []) this.awake[probe] = RECORD;
    this.sleepers.delete(this.traces);
    const byProbe = this.awake.slice();
    const { counters } = this.executor.artifact;
    const focal = [...new Set(entry.claims.map((claim) => counters[claim >>> 8]?.function ?? UNKNOWN))];
    for (const index of this.random.shuffle(focal).slice(0, MOST_FOCAL_FUNCTIONS)) {
      for (const probe of this.probesByFunction.get(index) ?? []) byProbe[probe] = RECORD;
    }
    return { byProbe };
  }

  /** Counts a look at each site and a try of each comparison, and returns those to try. */
  select(trace: readonly Comparison[]): Comparison[] {
    return trace.filter((comparison) => {
      if (this.focus.includes(comparison.site)) return true;
      if (comparison.hit === 0) this.look(comparison.probe);
      const key = keyOf(comparison);
      const tries = this.tries.get(key) ?? 0;
      const isChosen =
        this.random.below(tries * tries) <= (this.isOpen(comparison) ? FREE_TRIES_OPEN : FREE_TRIES_SOLVED) ** 2;
      if (isChosen) this.tries.set(key, tries + 1);
      return isChosen;
    });
  }

  paidOff(comparison: Comparison): void {
    this.looks.delete(comparison.probe);
    this.tries.delete(keyOf(comparison));
    this.awake[comparison.probe] = RECORD;
  }

  private look(probe: number): void {
    const looks = (this.looks.get(probe) ?? 0) + 1;
    this.looks.set(probe, looks);
    const sleep = Math.floor(looks / LOOKS_PER_NAP);
    if (sleep === 0 || this.awake[probe] === CLOSED) return;
    this.awake[probe] = CLOSED;
    const wake = this.traces + 1 + sleep;
    const others = this.sleepers.get(wake);
    if (others) others.push(probe);
    else this.sleepers.set(wake, [probe]);
  }

  private meetNewProbes(): void {
    const { probes } = this.executor.artifact;
    const known = this.awake;
    if (known.length === probes.length) return;
    this.awake = new Uint8Array(probes.length);
    this.awake.set(known);
    for (let probe = known.length; probe < probes.length; probe++) {
      const site = probes[probe];
      if (!COMPARING_KINDS.includes(site.kind)) continue;
      this.awake[probe] = RECORD;
      const siblings = this.probesByFunction.get(site.function) ?? [];
      if (siblings.push(probe) === 1) this.probesByFunction.set(site.function, siblings);
    }
  }
}
