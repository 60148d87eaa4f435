import { describeEnding, type Fault, REPORT_START, signalName } from "../execute/fault.js";
import { type Frame, parseFrameLine } from "./stack.js";

/** What the text of a fault says, before its addresses have names. */
export interface ParsedReport {
  /** Such as "heap-buffer-overflow", "assertion-failure" or "hang". */
  kind: string;
  /** One line, in the words of whatever noticed it. */
  detail: string;
  /** Where it happened, innermost first. */
  stack: Frame[];
  /** For an input that was stuck, its stack at other moments. */
  samples: Frame[][];
  /** The report, after the last few lines that the target wrote before it. */
  lines: string[];
}

type Verdict = Pick<ParsedReport, "kind" | "detail">;

const LINES_BEFORE_REPORT = 10;
const MOST_LINES = 2000;
const LONGEST_LINE = 4500;
const LONGEST_DETAIL = 500;

const LIMIT_VERDICTS: Partial<Record<Fault["cause"], Verdict>> = {
  timeout: { kind: "hang", detail: "The input ran past the time limit." },
  stall: { kind: "stall", detail: "The input entered no function within the stall limit." },
  memory: { kind: "out-of-memory", detail: "The input went past the memory limit." },
  scribble: { kind: "wild-write", detail: "The target wrote over the memory that it shares with Bunny." },
};

const RUNTIME_VERDICTS = new Map<string, Verdict>([
  ["exit", { kind: "exit", detail: "The harness exited instead of returning." }],
  ["write to input", { kind: "write-to-input", detail: "The harness wrote to its input, which is const." }],
  ["stack overflow", { kind: "stack-overflow", detail: "The target ran out of stack." }],
]);

const SIGNAL_KINDS = new Map([
  ["SEGV", "segmentation-fault"],
  ["BUS", "bus-error"],
  ["ILL", "illegal-instruction"],
  ["FPE", "arithmetic-exception"],
  ["ABRT", "abort"],
]);

/** What the C and C++ libraries print before they abort, and the kind that it makes of the abort. */
const LAST_WORDS: [pattern: RegExp, kind: string][] = [
  [/Assertion [`'].*' failed/, "assertion-failure"],
  [/^terminate called after throwing .*std::bad_alloc|uncaught exception of type std::bad_alloc/, "out-of-memory"],
  [/^terminate called after throwing|terminating (?:with|due to) uncaught exception/, "uncaught-exception"],
  [/^\*\*\* .* \*\*\*: terminated|^(?:free|malloc|realloc|munmap_chunk)\(\): |^double free|^corrupted /, "abort"],
];

/** A kind becomes part of a folder's name, so it has only letters, digits and dashes. */
function kindOf(name: string): string {
  const words = name.toLowerCase().match(/[a-z0-9]+/g) ?? ["crash"];
  return (
    SIGNAL_KINDS.get(name.replace(/^SIG/, "")) ??
    words
      .join("-")
      .replace(/^sig(?=trap$)/, "")
      .slice(0, 40)
  );
}

function firstMatch(lines: readonly string[], pattern: RegExp): string | undefined {
  return lines.map((line) => pattern.exec(line)?.[1]).find(Boolean);
}

function ofRuntime(message: string): Verdict {
  const [, word, rest] = /^(\w*)\W?(.*)$/.exec(message) ?? ["", "", ""];
  if (word === "uncaught") return { kind: "uncaught-exception", detail: rest };
  if (word === "malloc")
    return { kind: "out-of-memory", detail: `One call, ${message}, asked for more than the memory limit.` };
  const name = signalName(Number(rest));
  return RUNTIME_VERDICTS.get(message) ?? { kind: kindOf(name), detail: `The target died of ${name}.` };
}

function ofSanitizer(sanitizer: string, message: string, report: readonly string[]): Verdict {
  if (sanitizer === "LeakSanitizer" && message.startsWith("detected")) {
    const amount = firstMatch(report, /^SUMMARY: \w+: (\d+ byte.*?)\.?$/);
    return { kind: "memory-leak", detail: `LeakSanitizer: ${amount ?? message}` };
  }
  const wanted = /^(?:requested allocation size|.*out of memory.* trying to allocate) 0x([0-9a-f]+)/.exec(message)?.[1];
  if (wanted !== undefined) return ofRuntime(`malloc(${BigInt(`0x${wanted}`)})`);
  const name = firstMatch([...report, `SUMMARY: x: ${message}`], /^SUMMARY: \w+: ([\w-]+(?: race| leak)?)/) ?? "crash";
  const access = firstMatch(report, /^((?:READ|WRITE) of size \d+)/);
  return { kind: kindOf(name), detail: `${sanitizer}: ${name}${access ? `, ${access}` : ""}` };
}

function ofEnding({ ending }: Fault): Verdict {
  if (!ending) return { kind: "crash", detail: "A child process of the target crashed." };
  return {
    kind: ending.signal === undefined ? "exit" : kindOf(signalName(ending.signal)),
    detail: `The target ${describeEnding(ending)}.`,
  };
}

function classify(fault: Fault, before: readonly string[], report: readonly string[]): Verdict {
  const limit = LIMIT_VERDICTS[fault.cause];
  if (limit) return limit;
  const [, reporter, message = "", undefinedBehavior] = (REPORT_START.exec(report.at(0) ?? "") ?? []) as (
    string | undefined
  )[];
  if (undefinedBehavior !== undefined) return { kind: "undefined-behavior", detail: undefinedBehavior };
  const verdict =
    reporter === "Bunny" ? ofRuntime(message) : reporter ? ofSanitizer(reporter, message, report) : ofEnding(fault);
  if (verdict.kind !== "abort") return verdict;
  for (const [pattern, kind] of LAST_WORDS) {
    const detail = before.findLast((line) => pattern.test(line));
    if (detail !== undefined) return { kind, detail };
  }
  return verdict;
}

function stacksIn(lines: readonly string[], samples: boolean): Frame[][] {
  const stacks: Frame[][] = [];
  for (const line of lines) {
    const parsed = parseFrameLine(line);
    if (parsed?.isSample !== samples) continue;
    if (parsed.depth === 0 || stacks.length === 0) stacks.push([]);
    stacks[stacks.length - 1].push(parsed.frame);
  }
  return stacks;
}

export function parseReport(fault: Fault): ParsedReport {
  const all = fault.output.split("\n").map((line) => line.slice(0, LONGEST_LINE));
  const text = all.filter((line) => !parseFrameLine(line)?.isSample);
  // An input that was stopped from outside may have printed anything on its way, and the runtime speaks last.
  const isStart = (line: string): boolean => REPORT_START.test(line);
  const found = fault.cause === "death" ? text.findIndex(isStart) : text.findLastIndex(isStart);
  const start = found < 0 ? text.length : found;
  const before = text.slice(Math.max(0, start - LINES_BEFORE_REPORT), start);
  const report = text.slice(start, start + MOST_LINES);
  const { kind, detail } = classify(fault, before, report);
  return {
    kind,
    detail: detail.slice(0, LONGEST_DETAIL),
    stack: stacksIn(report, false).at(0) ?? [],
    samples: stacksIn(all, true),
    lines: [...before, ...report],
  };
}
