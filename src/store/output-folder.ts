import { appendFileSync, cpSync, existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { UsageError } from "../errors.js";
import type { Coverage, SavedFinding, Stats, TargetResult } from "../report/events.js";
import { junitOf } from "../report/junit.js";
import { sarifOf } from "../report/sarif.js";
import { lockFolder, removePartials, removeTree, writeWhole, writingTo } from "./files.js";
import { FORMAT_VERSION, readFindings, RECORD_FILE, recordOf, reportOf, writeFinding } from "./finding-files.js";

export const CI_REPORTS: Record<string, (results: readonly TargetResult[]) => string> = {
  "junit.xml": junitOf,
  "findings.sarif": sarifOf,
};

export function isOutputFolder(path: string): boolean {
  return existsSync(join(path, "findings")) && ["stats.json", "corpus"].some((name) => existsSync(join(path, name)));
}

/** A campaign's files. Each appears whole or not at all, whenever the campaign is stopped. */
export class OutputFolder {
  readonly path: string;
  readonly corpus: string;
  readonly findings: string;
  /** Copies of the sources, for a build that came in a bundle. */
  readonly sources: string;
  /** Emptied at the start and the end of each campaign. */
  readonly temporary: string;
  private unlock: (() => void) | undefined;

  /** The corpus may be a folder of the user's instead of its own. */
  constructor(
    path: string,
    private readonly otherCorpus?: string,
  ) {
    this.path = resolve(path);
    this.corpus = resolve(otherCorpus ?? join(this.path, "corpus"));
    this.findings = join(this.path, "findings");
    this.sources = join(this.path, "bundle-sources");
    this.temporary = join(this.path, ".bunny-tmp");
  }

  /** Holds the folder for the time that `use` takes. */
  async hold<Result>(use: () => Promise<Result>): Promise<Result> {
    try {
      this.open();
      return await use();
    } finally {
      if (this.unlock) removeTree(this.temporary);
      this.unlock?.();
      this.unlock = undefined;
    }
  }

  corpusNames(): string[] {
    return readdirSync(this.corpus).filter((name) => !name.startsWith("."));
  }

  saveInput(name: string, input: Uint8Array): void {
    this.writing(() => {
      writeWhole(join(this.corpus, name), input, this.otherCorpus ? undefined : this.partial);
    }, this.corpus);
  }

  removeInput(name: string): void {
    this.writing(() => {
      rmSync(join(this.corpus, name), { force: true });
    }, this.corpus);
  }

  readFindings(): SavedFinding[] {
    return readFindings(this.findings);
  }

  /** A folder cannot be renamed over another, so one that exists has its files replaced, the record last. */
  saveFinding(finding: SavedFinding): void {
    const partial = join(this.temporary, "finding");
    this.writing(() => {
      removeTree(partial);
      writeFinding(finding, partial);
      if (!existsSync(finding.folder)) {
        renameSync(partial, finding.folder);
        return;
      }
      removeTree(join(finding.folder, "preceding"));
      for (const name of [...readdirSync(partial).filter((name) => name !== RECORD_FILE), RECORD_FILE])
        renameSync(join(partial, name), join(finding.folder, name));
    });
  }

  /** For a finding whose inputs have not changed. */
  updateFinding(finding: SavedFinding): void {
    this.save(join(finding.folder, "report.txt"), reportOf(finding));
    this.save(join(finding.folder, RECORD_FILE), recordOf(finding));
  }

  removeFinding({ folder }: SavedFinding): void {
    const gone = join(this.temporary, "gone");
    this.writing(() => {
      renameSync(folder, gone);
      removeTree(gone);
    });
  }

  readStats(): Partial<Stats> | undefined {
    return this.readVersioned("stats.json");
  }

  saveStats(stats: Stats): void {
    this.save("stats.json", `${JSON.stringify(stats, null, 2)}\n`);
  }

  readCoverage(): Coverage | undefined {
    const coverage: Partial<Coverage> | undefined = this.readVersioned("coverage.json");
    return Array.isArray(coverage?.files) && Array.isArray(coverage.history) ? (coverage as Coverage) : undefined;
  }

  saveCoverage(coverage: Coverage): void {
    this.save("coverage.json", `${JSON.stringify(coverage)}\n`);
  }

  /** So that `bunny report` has a bundle's sources once it is gone, and never has those of an older one. */
  keepSources(unpacked: string | undefined): void {
    this.writing(() => {
      removeTree(this.sources);
      if (unpacked !== undefined) cpSync(unpacked, this.sources, { recursive: true });
    });
  }

  saveCiReports(result: TargetResult): void {
    for (const [name, render] of Object.entries(CI_REPORTS)) this.save(name, render([result]));
  }

  log(text: string): void {
    this.writing(() => {
      appendFileSync(join(this.path, "BUNNY.log"), text);
    });
  }

  save(path: string, content: string | Uint8Array): void {
    this.writing(() => {
      writeWhole(resolve(this.path, path), content, this.partial);
    });
  }

  private get partial(): string {
    return join(this.temporary, "partial");
  }

  private open(): void {
    this.readStats();
    this.writing(() => {
      mkdirSync(this.path, { recursive: true });
      this.unlock = lockFolder(this.path);
    });
    if (!this.unlock) {
      throw new UsageError(`Another campaign is using the output folder ${this.path}.`, {
        remedy:
          "Wait for it to end, or choose another folder with --out. To use more cores in one campaign, add --jobs.",
      });
    }
    this.writing(() => {
      removeTree(this.temporary);
      // They would speak of the last campaign, should this one be killed.
      for (const name of Object.keys(CI_REPORTS)) rmSync(join(this.path, name), { force: true });
      for (const folder of [this.corpus, this.temporary, this.findings]) mkdirSync(folder, { recursive: true });
      if (this.otherCorpus) removePartials(this.corpus);
    });
  }

  private readVersioned(name: string): object | undefined {
    let content: { formatVersion?: unknown } | null;
    try {
      content = JSON.parse(readFileSync(join(this.path, name), "utf8")) as typeof content;
    } catch {
      return undefined;
    }
    if (typeof content?.formatVersion === "number" && content.formatVersion > FORMAT_VERSION) {
      throw new UsageError(`${this.path} was written by a newer Bunny (format ${content.formatVersion}).`, {
        remedy: "Update bunny-fuzzer, or choose another folder with --out.",
      });
    }
    return content ?? undefined;
  }

  private writing(action: () => unknown, place = this.path): void {
    const isOwn = place === this.path || !this.otherCorpus;
    const remedy = `Check its permissions and free space${isOwn ? ", or choose another folder with --out" : ""}.`;
    writingTo(isOwn ? `the output folder ${this.path}` : place, remedy, action);
  }
}
