import { createHash } from "node:crypto";
import { basename } from "node:path";
import { describeEnding, type Fault, signalName } from "../execute/fault.js";
import { type Frame, locationOf, parseFrameLine, userFrames } from "./stack.js";
import type { Symboliser } from "./symboliser.js";

/** What a fault means. */
export interface Diagnosis {
  /** Such as "heap-buffer-overflow", "assertion-failure" or "hang". */
  kind: string;
  /** One line, in the words of whatever noticed it. */
  detail: string;
  /** The user's frames, innermost first. */
  stack: Frame[];
  /** The target's own report, with its stacks symbolised. */
  report: string;
}

const REPORT_START = /^==\d+==\s*(?:ERROR|WARNING): (\w+): (.*)|: runtime error: (.*)/;
const ASSERTION = /Assertion [`'].*' failed/;
const LINES_BEFORE_REPORT = 10;
const GROUPING_FRAMES = 3;

const SIGNAL_KINDS: Partial<Record<string, string>> = {
  SEGV: "segmentation-fault",
  BUS: "bus-error",
  ILL: "illegal-instruction",
  FPE: "arithmetic-exception",
  ABRT: "abort",
  TRAP: "trap",
};

function kindOfSignal(name: string): string {
  return SIGNAL_KINDS[name.replace(/^SIG/, "")] ?? name.toLowerCase().replaceAll(/[^a-z0-9]+/g, "-");
}

function classify(fault: Fault, lines: string[], header: RegExpExecArray | null): { kind: string; detail: string } {
  if (fault.cause === "timeout") return { kind: "hang", detail: "The input ran past the time limit." };
  if (fault.cause === "stall")
    return { kind: "stall", detail: "The input entered no function within the stall limit." };
  if (fault.cause === "memory") return { kind: "out-of-memory", detail: "The input went past the memory limit." };
  const assertion = lines.findLast((line) => ASSERTION.test(line));
  const described = (kind: string, detail: string): { kind: string; detail: string } =>
    kind === "abort" && assertion ? { kind: "assertion-failure", detail: assertion } : { kind, detail };

  const [, reporter, message, undefinedBehavior] = (header ?? []) as (string | undefined)[];
  if (undefinedBehavior) return { kind: "undefined-behavior", detail: undefinedBehavior };
  if (reporter === "Bunny") {
    const name = signalName(Number(message?.replace("signal ", "")));
    return described(kindOfSignal(name), `The target died of ${name}.`);
  }
  if (reporter && message) {
    const summary = lines.map((line) => /^SUMMARY: \w+: ([\w-]+)/.exec(line)?.[1]).findLast(Boolean);
    const access = lines.map((line) => /^(?:READ|WRITE) of size \d+/.exec(line)?.[0]).findLast(Boolean);
    const name = summary ?? message.split(" ")[0];
    return described(kindOfSignal(name), `${reporter}: ${name}${access ? `, ${access}` : ""}`);
  }
  if (!fault.ending) return { kind: "crash", detail: "A child process of the target crashed." };
  const kind = fault.ending.signal === undefined ? "exit" : kindOfSignal(signalName(fault.ending.signal));
  return described(kind, `The target ${describeEnding(fault.ending)}.`);
}

function firstStack(lines: string[]): Frame[] {
  const stack: Frame[] = [];
  for (const line of lines) {
    const parsed = parseFrameLine(line);
    if (parsed?.depth === 0 && stack.length > 0) break;
    if (parsed) stack.push(parsed.frame);
  }
  return stack;
}

function symbolisedText(lines: string[], symboliser: Symboliser): string {
  let depth = 0;
  const symbolised = lines.flatMap((line) => {
    const parsed = parseFrameLine(line);
    if (!parsed) return line;
    if (parsed.depth === 0) depth = 0;
    return symboliser
      .expand(parsed.frame)
      .map((frame) => `    #${depth++} ${frame.function ?? "?"} ${locationOf(frame)}`);
  });
  return symbolised.join("\n").trim();
}

export async function diagnose(fault: Fault, symboliser: Symboliser): Promise<Diagnosis> {
  const allLines = fault.output.split("\n");
  const found = allLines.findIndex((line) => REPORT_START.test(line));
  const start = found < 0 ? allLines.length : found;
  const lines = allLines.slice(Math.max(0, start - LINES_BEFORE_REPORT));
  await symboliser.learn(lines.flatMap((line) => parseFrameLine(line)?.frame ?? []));
  return {
    ...classify(fault, lines, REPORT_START.exec(allLines[start] ?? "")),
    stack: userFrames(firstStack(allLines.slice(start)).flatMap((frame) => symboliser.expand(frame))),
    report: symbolisedText(lines, symboliser),
  };
}

/** Names the bug: its kind, and a hash of where it happened. Two faults with one id are one finding. */
export function idOf({ kind, stack }: Diagnosis): string {
  const name = (frame: Frame): string => frame.function ?? `${basename(frame.module)}+${frame.offset}`;
  // A hang or a runaway recursion is caught at a different spot each time, but is entered the same way.
  const wanders = ["hang", "stall", "out-of-memory", "stack-overflow"].includes(kind);
  const place = wanders
    ? [...new Set(stack.map(name))].slice(-2).sort()
    : [stack.at(0)?.line, ...new Set(stack.map(name))].slice(0, GROUPING_FRAMES + 1);
  return `${kind}-${createHash("sha1").update(place.join("\n")).digest("hex").slice(0, 8)}`;
}
