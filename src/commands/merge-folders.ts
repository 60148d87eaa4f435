import { cpSync, existsSync } from "node:fs";
import { basename, join } from "node:path";
import { storedVerdictOf } from "../campaign/stored-verdict.js";
import { combineCampaignCoverage } from "../campaign/timeline.js";
import { type Evidence, verdictOf, type VerdictOptions } from "../campaign/verdict.js";
import type { SavedFinding, Stats, TargetResult } from "../report/events.js";
import { shellCommand } from "../report/text.js";
import { FORMAT_VERSION, isWorse, pathToReplay, recurrenceOf } from "../store/finding-files.js";
import { listInputFiles, nameOfInput, readInputFiles } from "../store/input-files.js";
import { OutputFolder } from "../store/output-folder.js";
import { isSameFile } from "../store/ownership.js";

export interface FolderMerge extends VerdictOptions {
  destination: string;
  sources: readonly string[];
  warn: (message: string) => void;
  /** Fills the destination's corpus from those of the sources. Without it, every input is copied. */
  mergeCorpora?: (destination: string, sources: string[]) => Promise<unknown>;
}

function moved(finding: SavedFinding, into: OutputFolder): SavedFinding {
  const folder = join(into.findings, finding.id);
  const oldPath = /(?:'[^']*|\S*)\/findings\/[\w-]+(?:\/input)?'?(?= -- )/;
  return {
    ...finding,
    folder,
    replayCommand: finding.replayCommand.replace(oldPath, () => shellCommand([pathToReplay({ ...finding, folder })])),
  };
}

function mergeFindings(into: OutputFolder, sources: readonly OutputFolder[]): SavedFinding[] {
  const worst = new Map<string, SavedFinding>();
  for (const finding of sources.flatMap((source) => source.readFindings())) {
    const other = worst.get(finding.id);
    const isBetterAccount =
      !other ||
      isWorse(finding, other) ||
      (finding.status === other.status && finding.input.length < other.input.length);
    const better = (other && recurrenceOf(other, finding)) ?? (isBetterAccount && finding);
    if (better) worst.set(finding.id, better);
  }
  // The sources are the newer word: what the destination has as failing, they may all have seen pass.
  for (const finding of worst.values()) {
    const target = moved(finding, into);
    if (finding.status !== "unconfirmed" || !existsSync(target.folder)) into.saveFinding(target);
  }
  return into.readFindings();
}

function combineStats(all: readonly Partial<Stats>[], findings: readonly SavedFinding[], corpusSize: number): Stats {
  type Figure = Exclude<keyof Stats, "formatVersion" | "sanitizers">;
  const values = (figure: Figure): number[] => all.map((stats) => stats[figure] ?? 0);
  const sum = (figure: Figure): number => values(figure).reduce((total, value) => total + value, 0);
  const most = (figure: Figure): number => Math.max(0, ...values(figure));
  const count = (status: SavedFinding["status"]): number =>
    findings.filter((finding) => finding.status === status).length;
  return {
    formatVersion: FORMAT_VERSION,
    executions: sum("executions"),
    elapsedSeconds: most("elapsedSeconds"),
    executionsPerSecond: sum("executionsPerSecond"),
    corpusSize,
    sitesCovered: most("sitesCovered"),
    sitesTotal: most("sitesTotal") || null,
    findings: count("failing"),
    unconfirmedFindings: count("unconfirmed"),
    fixedFindings: most("fixedFindings"),
    repeatedFailures: sum("repeatedFailures"),
    secondsSinceLastFind: all.length > 0 ? Math.min(...values("secondsSinceLastFind")) : 0,
    timeouts: sum("timeouts"),
    sanitizers: all.find((stats) => stats.sanitizers)?.sanitizers,
    seed: all.at(0)?.seed ?? 0,
    jobs: sum("jobs"),
    corpusSizeWhenReduced: Math.min(corpusSize, most("corpusSizeWhenReduced")),
  };
}

/** What went wrong in any shard has gone wrong in the whole. */
function troublesOf(sources: readonly OutputFolder[]): Pick<Evidence, "doubts" | "error"> {
  const accounts = sources.map((source) => {
    const verdict = storedVerdictOf(source);
    const unfinished = { message: "Its campaign did not finish.", remedy: "See that campaign's log." };
    const hasRun = Boolean(source.readStats()?.executions);
    const named = (text: string): string => `In ${source.path}: ${text}`;
    const error = verdict?.error ?? (verdict || hasRun ? undefined : unfinished);
    return {
      errors: error ? [{ ...error, message: named(error.message) }] : [],
      doubts: verdict?.warnings ?? (hasRun ? [named(unfinished.message)] : []),
    };
  });
  const errors = accounts.flatMap(({ errors }) => errors);
  return {
    doubts: accounts.flatMap(({ doubts }) => doubts),
    error:
      errors.length > 0
        ? { message: errors.map(({ message }) => message).join("\n"), remedy: errors[0].remedy }
        : undefined,
  };
}

/** Makes one output folder of several, as of the shards of a CI matrix. The sources are only read. */
export function mergeOutputFolders({
  destination,
  warn,
  mergeCorpora,
  ...merge
}: FolderMerge): Promise<Required<Omit<TargetResult, "change">>> {
  const into = new OutputFolder(destination);
  const sources = merge.sources.map((path) => new OutputFolder(path));
  const stats = sources.flatMap((source) => source.readStats() ?? []);
  const troubles = troublesOf(sources);
  return into.hold(async () => {
    const others = sources.filter(({ path }) => !isSameFile(path, into.path));
    const corpora = others.map(({ corpus }) => corpus).filter((corpus) => existsSync(corpus));
    if (mergeCorpora) await mergeCorpora(into.corpus, corpora);
    else
      for (const input of readInputFiles(listInputFiles(corpora, "corpus", warn), warn))
        into.saveInput(nameOfInput(input), input);
    for (const source of others)
      if (existsSync(source.sources)) cpSync(source.sources, into.sources, { recursive: true });

    const findings = mergeFindings(into, sources);
    const coverage = combineCampaignCoverage(sources.flatMap((source) => source.readCoverage() ?? []));
    if (coverage) into.saveCoverage(coverage);
    const combined = combineStats(stats, findings, into.corpusNames().length);
    const verdict = verdictOf({ ...merge, ...troubles, findings, stats: combined });
    const merged = { name: coverage?.name ?? basename(into.path), stats: combined, findings, verdict };
    into.saveResult(merged);
    return merged;
  });
}
