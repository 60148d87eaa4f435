import { cpSync, existsSync } from "node:fs";
import { basename, join } from "node:path";
import { combineCampaignCoverage } from "../campaign/timeline.js";
import type { SavedFinding, Stats } from "../report/events.js";
import { shellCommand } from "../report/text.js";
import { FORMAT_VERSION, isWorse, pathToReplay } from "../store/finding-files.js";
import { listInputFiles, nameOfInput, readInputFiles } from "../store/input-files.js";
import { OutputFolder } from "../store/output-folder.js";

export interface FolderMerge {
  destination: string;
  sources: readonly string[];
  warn: (message: string) => void;
  /** Fills the destination's corpus from those of the sources. Without it, every input is copied. */
  mergeCorpora?: (destination: string, sources: string[]) => Promise<unknown>;
}

export interface MergedFolders {
  name: string;
  stats: Stats;
  findings: SavedFinding[];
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
    if (isBetterAccount) worst.set(finding.id, finding);
  }
  // The sources are the newer word: what the destination has as failing, they may all have seen pass.
  for (const finding of worst.values()) {
    const target = moved(finding, into);
    if (finding.status !== "unconfirmed" || !existsSync(target.folder)) into.saveFinding(target);
  }
  return into.readFindings();
}

function combineStats(all: readonly Partial<Stats>[], findings: readonly SavedFinding[], corpusSize: number): Stats {
  type Figure = Exclude<keyof Stats, "formatVersion">;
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
    seed: all.at(0)?.seed ?? 0,
    jobs: sum("jobs"),
    corpusSizeWhenReduced: Math.min(corpusSize, most("corpusSizeWhenReduced")),
  };
}

/** Makes one output folder of several, as of the shards of a CI matrix. The sources are only read. */
export function mergeOutputFolders({ destination, warn, mergeCorpora, ...merge }: FolderMerge): Promise<MergedFolders> {
  const into = new OutputFolder(destination);
  const sources = merge.sources.map((path) => new OutputFolder(path));
  const stats = sources.flatMap((source) => source.readStats() ?? []);
  return into.hold(async () => {
    const others = sources.filter(({ path }) => path !== into.path);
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
    const merged = {
      name: coverage?.name ?? basename(into.path),
      stats: combineStats(stats, findings, into.corpusNames().length),
      findings,
    };
    into.saveStats(merged.stats);
    into.saveCiReports(merged);
    return merged;
  });
}
