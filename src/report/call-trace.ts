import type { Artifact } from "../artifact/artifact.js";
import { CallStack } from "../execute/call-stack.js";
import type { RingEvent, RingListener } from "../execute/ring-reader.js";
import type { ValueType } from "../rewrite/site-table.js";
import { printable } from "./text.js";

const LARGEST_DECIMAL = 999_999n;

function formatValue(event: RingEvent, slot: number, type: ValueType): string {
  if (type === "opaque") return "?";
  if (type === "float") {
    const value = event.float(slot);
    return Object.is(value, -0) ? "-0.0" : String(value).replace(/^-?\d+$/, "$&.0");
  }
  const value = type === "signed" ? BigInt.asIntN(64, event.unsigned(slot)) : event.unsigned(slot);
  if (value >= -LARGEST_DECIMAL && value <= LARGEST_DECIMAL) return String(value);
  const bits = value >= -(2n ** 31n) && value < 2n ** 32n ? 32 : 64;
  return `0x${BigInt.asUintN(bits, value)
    .toString(16)
    .padStart(bits / 4, "0")}`;
}

function prefix(tid: number, depth: number): string {
  const level = depth < 0 ? `${depth} < ` : `${String(depth).padStart(3, "0")} ${"| ".repeat(depth)}`;
  return `[${String(tid).padStart(5, "0")}] ${level}`;
}

interface Thread {
  stack: CallStack;
  /** A call whose arguments take several events. */
  call?: { opening: string; values: string[] };
}

/** Writes out events in bunny-trace's format. Each thread has its own number and depth. */
export class CallTrace implements RingListener {
  readonly pids = new Set<number>();
  private readonly threads = new Map<number, Thread>();
  private lines: string[] = [];

  constructor(private readonly artifact: () => Artifact) {}

  values(event: RingEvent): void {
    const { probes, functions } = this.artifact();
    const site = probes.at(event.site);
    if (!site) return;
    const { tid } = event;
    const thread = this.threads.get(tid) ?? { stack: new CallStack() };
    const { stack } = thread;
    this.threads.set(tid, thread);
    this.pids.add(event.pid);
    const values = (site.types ?? []).map((type, slot) => formatValue(event, slot, type));

    if (site.kind === "enter") {
      this.closeCall(thread);
      thread.call = { opening: `${prefix(tid, stack.depth)}.- ${printable(functions[site.function].name)}`, values };
      stack.enter(site.function, event.stack);
    } else if (site.kind === "arguments") {
      thread.call?.values.push(...values);
    } else if (site.kind === "return") {
      stack.leave(site.function, event.stack);
      this.lines.push(`${prefix(tid, stack.depth)}\`- = ${values.at(0) ?? 0}`);
    } else {
      stack.resume(site.function, event.stack);
      if (site.kind === "snoop") this.lines.push(`${prefix(tid, stack.depth - 1)}+--- ${values[0]}`);
    }
    if (probes.at(event.site + 1)?.kind !== "arguments") this.closeCall(thread);
  }

  /** The lines since the last call. */
  take(): string {
    const text = this.lines.map((line) => `${line}\n`).join("");
    this.lines = [];
    return text;
  }

  private closeCall(thread: Thread): void {
    if (thread.call) this.lines.push(`${thread.call.opening}(${thread.call.values.join(", ")})`);
    thread.call = undefined;
  }
}
