// A finding in a form from which FuzzManager's parser gets a stack, and the same signature each time.
import { basename } from "node:path";
import type { Diagnosis } from "../triage/diagnosis.js";
import { framesOfCycle } from "../triage/identity.js";
import { type Frame, nameOf } from "../triage/stack.js";

/** The reports of AddressSanitizer that the parser finds a stack in. Those of an abort or an overflow of the stack vary. */
const ADDRESS_REPORT =
  /ERROR: AddressSanitizer: (?!ABRT|stack-overflow).*(?:on (?:unknown )?address|double-free on|negative-size-param|not malloc\(\)-ed|-param-overlap)/;
const UNDEFINED_REPORT = /.:\d+:\d+: runtime error: /;
const LEAK_REPORT = /ERROR: LeakSanitizer: detected/;
const RACE_REPORT = /WARNING: ThreadSanitizer: data race/;
const FRAME = /^ *#(\d+) 0x[0-9a-f]+ (?:in (.+) (\S+)| ?(\S.*))$/;

const SIGNALS: Partial<Record<string, string>> = {
  "segmentation-fault": "SIGSEGV",
  "stack-overflow": "SIGSEGV",
  "bus-error": "SIGBUS",
  "illegal-instruction": "SIGILL",
  "arithmetic-exception": "SIGFPE",
  trap: "SIGTRAP",
  abort: "SIGABRT",
  "assertion-failure": "SIGABRT",
};

/** The parser splits a frame at its spaces, and takes the last word for the place. */
function withPlainPaths(lines: readonly string[]): string[] {
  return lines.map((line) =>
    /^ *#\d+ /.test(line) ? line.replace(/(?<= \(?)\/.*$/, (path) => path.replaceAll(" ", "%20")) : line,
  );
}

/** The parsers of leaks and of undefined behaviour fail if frame numbers start again. */
function withOneStack(lines: readonly string[]): string[] {
  const first = lines.findIndex((line) => FRAME.test(line));
  const end = lines.findIndex((line, index) => index > first && !(Number(FRAME.exec(line)?.[1]) > 0));
  return lines.slice(0, end < 0 ? undefined : end);
}

/** ThreadSanitizer's own frames have no address, and end in their module. */
function asThreadFrame(line: string): string {
  const [, depth, name = "<null>", place = "<null>", module = "(module)"] = (FRAME.exec(line) ?? []) as (
    string | undefined
  )[];
  return depth === undefined ? line : `    #${depth} ${name} ${place} ${module}`;
}

function labelOf(frame: Frame): string {
  return frame.function === undefined ? `${basename(frame.module)}+0x${frame.offset.toString(16)}` : nameOf(frame);
}

/** As gdb would tell it. A line that starts with "[Non-crash bug]" becomes part of the signature, and its title. */
function asBacktrace({ kind, stack }: Diagnosis): string[] {
  // Where in its cycle a recursion runs out of stack is chance.
  const cycle = kind === "stack-overflow" ? framesOfCycle(stack) : [];
  const frames = cycle.length > 0 ? cycle : stack;
  const signal = SIGNALS[kind];
  return [
    `Program received signal ${signal ?? "SIGKILL"}, ${kind}.`,
    ...(signal === undefined || frames.length === 0
      ? [`[Non-crash bug] ${kind}${frames.length > 0 ? ` in ${labelOf(frames[0])}` : ""}`]
      : []),
    ...frames.map(
      (frame, depth) => `#${depth}  ${labelOf(frame)} ()${frame.file ? ` at ${frame.file}:${frame.line ?? 0}` : ""}`,
    ),
  ];
}

export function crashDataOf(finding: Diagnosis): string {
  const all = withPlainPaths(finding.report.split("\n"));
  const from = (heading: RegExp): string[] | undefined => {
    const start = all.findIndex((line) => heading.test(line));
    return start >= 0 && all.slice(start).some((line) => FRAME.test(line)) ? all.slice(start) : undefined;
  };
  const { kind } = finding;
  const single =
    kind === "memory-leak" ? from(LEAK_REPORT) : kind === "undefined-behavior" ? from(UNDEFINED_REPORT) : undefined;
  const isStopped = ["hang", "stall", "out-of-memory", "write-to-input"].includes(kind);
  const own =
    (single && withOneStack(single)) ??
    from(RACE_REPORT)?.map(asThreadFrame) ??
    (isStopped ? undefined : from(ADDRESS_REPORT));
  return (own ?? asBacktrace(finding)).join("\n");
}
