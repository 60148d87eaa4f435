import { REPORT_START } from "../execute/fault.js";
import type { Diagnosis } from "../triage/diagnosis.js";
import type { Details, Stats } from "./events.js";

/** A failure as libFuzzer would have told it. */
export interface Outcome {
  artifact: "crash" | "leak" | "timeout" | "oom";
  exitCode: number;
  text: string;
}

const EXIT = { sanitizer: 1, outOfMemory: 71 };
/** A sanitizer reports a request for more than this by itself, before libFuzzer hears of it. */
const LARGEST_SANITIZED_BLOCK = 2 ** 40;
/** libFuzzer catches these signals itself, even under a sanitizer. */
const OWN_SIGNALS = /^(?:abort|assertion-failure|uncaught-exception|illegal-instruction|trap)$/;

export function outcomeOf(
  { kind, detail, report }: Diagnosis,
  limits: { timeoutSeconds: number; megabytes: number; bugCode: number; timeoutCode: number },
): Outcome {
  const lines = report.split("\n");
  // What came before the report has been passed on already.
  const own = lines.slice(
    Math.max(
      0,
      lines.findIndex((line) => REPORT_START.test(line)),
    ),
  );
  const told = (artifact: Outcome["artifact"], exitCode: number, error: string, summary = error): Outcome => {
    const stack = own.filter((line) => /^ +#\d+ /.test(line));
    return {
      artifact,
      exitCode,
      text: [`==${process.pid}== ERROR: libFuzzer: ${error}`, detail, ...stack, `SUMMARY: libFuzzer: ${summary}`].join(
        "\n",
      ),
    };
  };
  const call = /malloc\(\d+\)/.exec(detail)?.[0];
  const reporter = REPORT_START.exec(own[0]);
  if (kind === "hang")
    return told("timeout", limits.timeoutCode, `timeout after ${limits.timeoutSeconds} seconds`, "timeout");
  if (detail.includes("std::bad_alloc")) return told("crash", limits.bugCode, "deadly signal");
  if (
    kind === "out-of-memory" &&
    !(Number(call?.slice("malloc(".length, -1)) > LARGEST_SANITIZED_BLOCK && reporter?.[1] !== "Bunny")
  ) {
    const amount = call ?? `used: ${limits.megabytes + 1}Mb; limit: ${limits.megabytes}Mb`;
    return told("oom", EXIT.outOfMemory, `out-of-memory (${amount})`, "out-of-memory");
  }
  if (kind === "exit") return told("crash", limits.bugCode, "fuzz target exited");
  if (kind === "write-to-input")
    return told("crash", limits.bugCode, "fuzz target overwrites its const input", "overwrites-const-input");
  if (kind === "memory-leak") return { artifact: "leak", exitCode: limits.bugCode, text: own.join("\n") };
  if (!reporter || reporter[1] === "Bunny" || OWN_SIGNALS.test(kind))
    return told("crash", limits.bugCode, "deadly signal");
  const exitCode = /.*\bexitcode=(\d+)/.exec(process.env.ASAN_OPTIONS ?? "")?.[1];
  return { artifact: "crash", exitCode: Number(exitCode ?? EXIT.sanitizer), text: own.join("\n") };
}

function sizeOf(bytes: number): string {
  if (bytes < 2 ** 14) return `${bytes}b`;
  return bytes < 2 ** 24 ? `${bytes >> 10}Kb` : `${Math.floor(bytes / 2 ** 20)}Mb`;
}

export function progressLine(event: string, stats: Stats, details: Details | undefined): string {
  const figures = [
    stats.sitesCovered > 0 && `cov: ${stats.sitesCovered} ft: ${details?.records ?? stats.sitesCovered}`,
    `corp: ${stats.corpusSize}/${sizeOf(details?.corpusBytes ?? 0)}`,
    `exec/s: ${stats.executionsPerSecond} rss: ${details?.peakMegabytes ?? 0}Mb`,
  ];
  return `#${stats.executions}\t${event.padEnd(6)} ${figures.filter(Boolean).join(" ")}`;
}

export function forkLine(stats: Stats, details: Details | undefined, seen: readonly Outcome[]): string {
  const count = (...artifacts: Outcome["artifact"][]): number =>
    seen.filter(({ artifact }) => artifacts.includes(artifact)).length;
  return (
    `#${stats.executions}: cov: ${stats.sitesCovered} ft: ${details?.records ?? 0} corp: ${stats.corpusSize} ` +
    `exec/s: ${stats.executionsPerSecond} oom/timeout/crash: ${count("oom")}/${count("timeout")}/${count("crash", "leak")} ` +
    `time: ${Math.floor(stats.elapsedSeconds)}s job: ${stats.jobs} dft_time: 0`
  );
}

export function finalStats(stats: Stats, details: Details | undefined): string {
  const figures = {
    number_of_executed_units: stats.executions,
    average_exec_per_sec: stats.executionsPerSecond,
    new_units_added: details?.inputsSaved,
    slowest_unit_time_sec: details?.slowestSeconds,
    peak_rss_mb: details?.peakMegabytes,
  };
  return Object.entries(figures)
    .map(([name, value]) => `stat::${`${name}:`.padEnd(25)} ${value ?? 0}`)
    .join("\n");
}
