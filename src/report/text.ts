import { type Diagnosis, faultyFrame } from "../triage/diagnosis.js";
import { locationOf } from "../triage/stack.js";
import type { Finding } from "../triage/triage.js";
import type { CampaignEvent, SavedFinding, Start, Stats, StopReason } from "./events.js";

const SHOWN_FRAMES = 12;

const CONTROL = /(?![\n\t])[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

/**
 * Makes text from a target or a file name safe for a terminal: control characters are spelled out. So is the start of
 * what a CI runner would take for a command.
 */
export function printable(text: string): string {
  const spelled = (character: string): string => {
    const code = character.charCodeAt(0);
    return code < 0x100 ? `\\x${code.toString(16).padStart(2, "0")}` : `\\u${code.toString(16)}`;
  };
  return text.replaceAll(CONTROL, spelled).replaceAll(/:(?=:)(?<=^[^\S\n]*:)|#(?=#(?:vso)?\[)/gm, spelled);
}

/** The same for text that must stay on its line. */
export function printableLine(text: string): string {
  return printable(text.replaceAll("\n", "\\n"));
}

/** For any POSIX shell. It is printable as it is, and so still right when copied from a terminal. */
export function shellCommand(words: readonly string[]): string {
  const viaPrintf = (text: string): string =>
    `'"$(printf '${Array.from(Buffer.from(text), (byte) => `\\${byte.toString(8).padStart(3, "0")}`).join("")}')"'`;
  const quoted = (word: string): string =>
    `'${word
      .replaceAll("'", `'\\''`)
      .replaceAll(CONTROL, viaPrintf)
      .replaceAll(/(?<=\n\s*:)(?=:)|(?<=#)(?=#)/g, "''")}'`;
  return words.map((word) => (/^[\w@%+=:,./-]+$/.test(word) ? word : quoted(word))).join(" ");
}

/** Commas by hand: the first use of Intl costs more than the rest of start-up. */
export function grouped(count: number): string {
  return String(Math.round(count)).replace(/\B(?=(\d{3})+$)/g, ",");
}

export function counted(count: number, noun: string): string {
  return `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;
}

export function abbreviated(count: number): string {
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

export function coverage({ sitesCovered, sitesTotal }: Stats): string {
  return sitesTotal ? `${grouped(sitesCovered)}/${grouped(sitesTotal)} sites` : counted(sitesCovered, "site");
}

export function describeSanitizers(sanitizers: readonly string[] | undefined): string {
  if (!sanitizers) return "not known, since the program does not say";
  const seesMemory = sanitizers.includes("address") || sanitizers.includes("memory");
  const names = sanitizers.join(", ") || "none";
  return seesMemory ? names : `${names}, so most memory errors will be missed; build with BUNNY_SANITIZE=address`;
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
    `Fuzzing ${start.program} ${start.timeMs === undefined ? "with no time limit" : `for ${clock(start.timeMs / 1000)}`}${start.jobs > 1 ? `, in ${start.jobs} jobs` : ""}`,
    `  Input:         ${start.delivery}`,
    `  Instrumented:  ${code.join(", ") || "nothing loaded yet"}`,
    `  Sanitizers:    ${describeSanitizers(start.sanitizers)}`,
    `  Starting from: ${inputs.join(", ")} (--seed ${start.seed})`,
    `  Output:        ${start.outputFolder}`,
  ].join("\n");
}

export function headline({ kind, ...place }: Pick<Diagnosis, "kind" | "stack" | "checkDepth">): string {
  const top = faultyFrame(place);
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

export function describeRepeats({ reproduced, attempts, grounds }: Finding): string {
  const tried = attempts === 0 ? "not tried, for lack of time" : `${reproduced}/${attempts} in a fresh process`;
  if (grounds === "recurred") return `${tried}, but it happened in more than one process while fuzzing`;
  return grounds === "no-time" && attempts > 0 ? `${tried}, and there was no time to try further` : tried;
}

export function describePreceding({ preceding, precedingRuns }: Finding): string {
  const inputs = counted(preceding.length, "other input");
  return precedingRuns ? `up to ${counted(precedingRuns, "run")} of ${inputs}` : inputs;
}

export function describeFinding(finding: SavedFinding): string {
  const { stack, input, originalInput, preceding, status } = finding;
  if (status === "fixed")
    return `Fixed: ${headline(finding)}\n  It no longer fails. Its input stays in ${finding.folder}.`;
  const shrunk = input.length < originalInput.length ? `, minimised from ${grouped(originalInput.length)}` : "";
  const label = status === "unconfirmed" ? "Unconfirmed" : finding.isOld ? "Still failing" : "Found";
  return [
    `${label}: ${headline(finding)}`,
    `  ${finding.detail}`,
    ...stackLines(stack),
    `  Reproduced: ${describeRepeats(finding)}`,
    `  Input:      ${finding.folder}/input (${counted(input.length, "byte")}${shrunk})`,
    ...(preceding.length > 0
      ? [`  Only after: ${describePreceding(finding)} in the same process, in ${finding.folder}/preceding`]
      : []),
    `  Report:     ${finding.folder}/report.txt`,
    `  Replay:     ${finding.replayCommand}`,
  ].join("\n");
}

/** For when the disk has no room: the terminal is then the only place to keep it. */
export function describeUnsaved(finding: Finding): string {
  const command = (input: Uint8Array, name: string): string =>
    `  echo ${Buffer.from(input).toString("base64") || "''"} | base64 -d > ${name}`;
  return [
    `Cannot save: ${headline(finding)}`,
    `  ${finding.detail}`,
    ...stackLines(finding.stack),
    `  To get its input back${finding.preceding.length > 0 ? ", and those to run before it" : ""}:`,
    ...finding.preceding.map((input, index) => command(input, `preceding-${index + 1}`)),
    command(finding.input, finding.id),
  ].join("\n");
}

export const STOP_REASONS: Record<StopReason, string> = {
  time: "Time is up",
  runs: "Reached the run limit",
  finding: "Stopped at the first finding",
  interrupted: "Interrupted",
};

export function describeEnd({ reason, stats, verdict }: Extract<CampaignEvent, { type: "end" }>): string {
  return (
    verdict.warnings.map((warning) => `Warning: ${printableLine(warning)}\n`).join("") +
    `${STOP_REASONS[reason]} after ${clock(stats.elapsedSeconds)}: ${counted(stats.executions, "run")}, ` +
    `${coverage(stats)} covered, corpus ${grouped(stats.corpusSize)}.\n${verdict.summary}.`
  );
}
