import type { Artifact } from "../artifact/artifact.js";
import { CallStack } from "../execute/call-stack.js";
import type { RingEvent, RingListener } from "../execute/ring-reader.js";
import { classOf, type Classifier } from "./value-classes.js";

/** What one run did. */
export interface Trace {
  /** Identifies the call path. */
  path: number;
  calls: number;
  /** One for each argument, return value and snoop: which value of which site, on which visit. */
  slots: number[];
  /** For each slot, its class shifted left by eight, plus how many visits in a row have had that class. */
  classes: number[];
  /** For each slot, a hash of the exact value. */
  values: number[];
}

const EXIT_SLOT = -1;
/** Later visits to a site share one slot, so that a long loop has a bounded number of them. */
const DISTINCT_VISITS = 32;

/** The result has 30 bits, which V8 keeps without allocating. */
export function mix(hash: number, value: number): number {
  const product = Math.imul(hash ^ (hash >>> 15), 0x2c1b3c6d) + Math.imul(value, 0x297a2d39) + 0x632be5ab;
  return Math.imul(product ^ (product >>> 13), 0x85ebca6b) >> 2;
}

class Thread {
  readonly stack = new CallStack();
  /** How often each caller called each function, in the order of the first such calls. */
  readonly edges = new Map<number, number>();
  /** For each value of each site: its visits shifted left by sixteen, plus its last entry in `Trace.classes`. */
  readonly history = new Map<number, number>();

  /** Counts go by their power of two, so that each turn of a loop is not a path of its own. */
  hash(seed: number): number {
    let hash = seed;
    for (const [edge, count] of this.edges) hash = mix(mix(hash, edge), Math.clz32(count));
    return hash;
  }
}

export interface TracerSettings {
  artifact: () => Artifact;
  /** Missing if values do not matter. */
  classify: Classifier | undefined;
  /** Stands for the path of code that has no call probes. */
  coverageOf: (input: number) => number;
  onTrace: (input: number, trace: Trace) => void;
}

/** Turns the events of a batch into one trace for each input that ran to its end. */
export class Tracer implements RingListener {
  private running: { input: number; trace: Trace } | undefined;
  private readonly threads = new Map<number, Thread>();
  private artifact: Artifact;

  constructor(private readonly settings: TracerSettings) {
    this.artifact = settings.artifact();
  }

  input(input: number): void {
    // An input that was cut short through no fault of its own starts again.
    if (this.running?.input !== input) this.finish();
    this.threads.clear();
    this.running = { input, trace: { path: 0, calls: 0, slots: [], classes: [], values: [] } };
  }

  values(event: RingEvent): void {
    const trace = this.running?.trace;
    const { site: probe, tid } = event;
    if (probe >= this.artifact.probes.length) this.artifact = this.settings.artifact();
    const site = this.artifact.probes.at(probe);
    if (!trace || !site) return;
    let thread = this.threads.get(tid);
    if (!thread) this.threads.set(tid, (thread = new Thread()));

    if (site.kind === "enter") {
      const edge = mix(thread.stack.current ?? -1, site.function);
      thread.edges.set(edge, (thread.edges.get(edge) ?? 0) + 1);
      thread.stack.enter(site.function, event.stack);
      trace.calls++;
    } else if (site.kind === "return") thread.stack.leave(site.function, event.stack);
    else if (site.kind === "resume") thread.stack.resume(site.function, event.stack);

    const { classify } = this.settings;
    if (!classify || !site.types || site.kind === "resume") return;
    for (let index = 0; index < site.types.length; index++) {
      // All the ways out of a function give one value.
      const source = site.kind === "return" ? site.function * 4 + 3 : probe * 4 + index;
      const valueClass = classOf(event, index, site.types[index], classify);
      const earlier = thread.history.get(source) ?? 0;
      const visit = Math.min((earlier >> 16) + 1, DISTINCT_VISITS);
      const streak = ((earlier >> 8) & 0xff) === valueClass ? Math.min((earlier & 0xff) + 1, DISTINCT_VISITS) : 1;
      thread.history.set(source, (visit << 16) | (valueClass << 8) | streak);
      trace.slots.push(mix(source, visit));
      trace.classes.push((valueClass << 8) | streak);
      const isAddress = site.types[index] === "pointer" || site.types[index] === "text";
      trace.values.push(isAddress ? valueClass : mix(event.high(index), event.low(index)));
    }
  }

  exit(waitStatus: number): void {
    const { classify } = this.settings;
    if (!classify || !this.running?.trace.calls) return;
    const { slots, classes, values } = this.running.trace;
    slots.push(EXIT_SLOT);
    classes.push((classify((waitStatus & 0x7f) !== 0, 0, waitStatus & 0x7f || waitStatus >> 8) << 8) | 1);
    values.push(waitStatus);
  }

  /** Drops the running input's trace, and returns its number. */
  abandon(): number | undefined {
    const input = this.running?.input;
    this.running = undefined;
    return input;
  }

  /** Call when the batch has ended. */
  finish(): void {
    if (!this.running) return;
    const { input, trace } = this.running;
    this.running = undefined;
    // Sums, because the order in which threads first run is the scheduler's choice.
    let [low, high] = [this.settings.coverageOf(input) | 0, 0];
    for (const thread of this.threads.values()) {
      low = (low + thread.hash(1)) | 0;
      high = (high + thread.hash(2)) & 0xfffff;
    }
    trace.path = high * 2 ** 32 + (low >>> 0);
    this.settings.onTrace(input, trace);
  }
}
