import type { Diagnosis } from "../triage/diagnosis.js";
import { locationOf } from "../triage/stack.js";
import type { CampaignEvent, SavedFinding, Start, Stats, StopReason } from "./events.js";

const SHOWN_FRAMES = 12;

/** Makes text from a target or a file name safe for a terminal: control characters are spelled out. */
export function printable(text: string): string {
  return text.replaceAll(/(?![\n\t])[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, (character) => {
    const code = character.charCodeAt(0);
    return code < 0x100 ? `\\x${code.toString(16).padStart(2, "0")}` : `\\u${code.toString(16)}`;
  });
}

export function shellCommand(words: readonly string[]): string {
  return words.map((word) => (/^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`)).join(" ");
}

/** Commas by hand: the first use of Intl costs more than the rest of start-up. */
function grouped(count: number): string {
  return String(Math.round(count)).replace(/\B(?=(\d{3})+$)/g, ",");
}

export function counted(count: number, noun: string): string {
  return `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;
}

function abbreviated(count: number): string {
  if (count < 10_000) return grouped(count);
  return count < 999_500 ? `${(count / 1e3).toFixed(0)}k` : `${(count / 1e6).toFixed(1)}M`;
}

export function clock(seconds: number): string {
  const whole = Math.max(0, Math.round(seconds));
  const pad = (part: number): string => String(part).padStart(2, "0");
  if (whole < 60) return `${whole}s`;
  if (whole < 3600) return `${Math.floor(whole / 60)}m${pad(whole % 60)}s`;
  return `${Math.floor(whole / 3600)}h${pad(Math.floor(whole / 60) % 60)}m`;
}

function coverage({ sitesCovered, sitesTotal }: Stats): string {
  return sitesTotal ? `${grouped(sitesCovered)}/${grouped(sitesTotal)} sites` : counted(sitesCovered, "site");
}

export function statusLine(stats: Stats, timeMs: number | undefined): string {
  return [
    timeMs === undefined ? clock(stats.elapsedSeconds) : `${clock(timeMs / 1000 - stats.elapsedSeconds)} left`,
    `${abbreviated(stats.executionsPerSecond)} runs/s`,
    coverage(stats),
    `corpus ${grouped(stats.corpusSize)}`,
    `last find ${clock(stats.secondsSinceLastFind)} ago`,
    ...(stats.findings > 0 ? [counted(stats.findings, "finding")] : []),
  ].join(" | ");
}

export function describeStart(start: Start): string {
  const code = [
    ...(start.rewrittenFiles > 0
      ? [`${counted(start.rewrittenFiles, "C file")} with ${counted(start.sites, "site")}`]
      : []),
    ...(start.hookedModules > 0 ? [`${counted(start.hookedModules, "module")} with the compiler's hooks`] : []),
  ];
  const inputs = [
    start.seeds > 0 ? counted(start.seeds, "seed") : "no seeds",
    ...(start.resumedInputs > 0 ? [`${counted(start.resumedInputs, "input")} from earlier runs`] : []),
  ];
  return [
    `Fuzzing ${start.program} ${start.timeMs === undefined ? "with no time limit" : `for ${clock(start.timeMs / 1000)}`}`,
    `  Input:         ${start.delivery}`,
    `  Instrumented:  ${code.join(", ") || "nothing loaded yet"}`,
    `  Starting from: ${inputs.join(", ")} (--seed ${start.seed})`,
    `  Output:        ${start.outputFolder}`,
  ].join("\n");
}

export function headline({ kind, stack }: Diagnosis): string {
  const top = stack.at(0);
  return top ? `${kind} in ${top.function ?? "?"} at ${locationOf(top)}` : kind;
}

export function stackLines(stack: Diagnosis["stack"]): string[] {
  return [
    ...stack
      .slice(0, SHOWN_FRAMES)
      .map((frame, depth) => `    #${depth} ${frame.function ?? "?"} ${locationOf(frame)}`),
    ...(stack.length > SHOWN_FRAMES ? [`    ... and ${stack.length - SHOWN_FRAMES} more`] : []),
  ];
}

export function describeFinding(finding: SavedFinding): string {
  const { stack, input, originalInput } = finding;
  const shrunk = input.length < originalInput.length ? `, minimised from ${grouped(originalInput.length)}` : "";
  return [
    `${finding.reproduced > 0 ? "Found" : "Unconfirmed"}: ${headline(finding)}`,
    `  ${finding.detail}`,
    ...stackLines(stack),
    `  Reproduced: ${finding.reproduced}/${finding.attempts} in a fresh process`,
    `  Input:      ${finding.folder}/input (${counted(input.length, "byte")}${shrunk})`,
    `  Report:     ${finding.folder}/report.txt`,
    `  Replay:     ${finding.replayCommand}`,
  ].join("\n");
}

export const STOP_REASONS: Record<StopReason, string> = {
  time: "Time is up",
  runs: "Reached the run limit",
  finding: "Stopped at the first finding",
  interrupted: "Interrupted",
};

export function describeEnd({ reason, stats }: Extract<CampaignEvent, { type: "end" }>): string {
  const unconfirmed =
    stats.unconfirmedFindings > 0 ? `; ${counted(stats.unconfirmedFindings, "failure")} did not reproduce` : "";
  return (
    `${STOP_REASONS[reason]} after ${clock(stats.elapsedSeconds)}: ${counted(stats.executions, "run")}, ` +
    `${coverage(stats)} covered, corpus ${grouped(stats.corpusSize)}.\n` +
    `${stats.findings > 0 ? counted(stats.findings, "finding") : "No findings"}${unconfirmed}.`
  );
}
