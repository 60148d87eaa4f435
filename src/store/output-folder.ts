import {
  appendFileSync,
  cpSync,
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
} from "node:fs";
import { join, resolve } from "node:path";
import { UsageError } from "../errors.js";
import type { Coverage, SavedFinding, Stats, TargetResult, Verdict } from "../report/events.js";
import { junitOf } from "../report/junit.js";
import { sarifOf } from "../report/sarif.js";
import { lockFolder, removePartials, removeTree, makeFolder, writeResult, writeWhole, writingTo } from "./files.js";
import { FORMAT_VERSION, readFindings, RECORD_FILE, recordOf, reportOf, writeFinding } from "./finding-files.js";
import { nameOfInput } from "./input-files.js";
import { foreignFileError, identityOf, isBunnys, refuseForeignFiles } from "./ownership.js";

const CI_REPORTS: Record<string, (results: readonly TargetResult[]) => string> = {
  "junit.xml": junitOf,
  "findings.sarif": sarifOf,
};

const OTHER_FOLDER = "Move it away, or choose another folder with --out.";
/** Lists the files that the corpus held before the folder was Bunny's. */
const INHERITED_FILE = ".not-bunnys";

function isHashName(name: string): boolean {
  return /^[0-9a-f]{40}$/.test(name);
}

/** Git and uploads drop empty folders, so none of those need be there. */
export function isOutputFolder(path: string): boolean {
  const has = (name: string): boolean => existsSync(join(path, name));
  return isBunnys(path, "stats.json") || ["corpus", "findings", "BUNNY.log"].filter(has).length > 1;
}

/** Writes the reports of several targets into the folder that holds their own. */
export function saveCombinedReports(folder: string, results: readonly TargetResult[]): void {
  refuseForeignReports(folder);
  writingTo(`the output folder ${folder}`, "Check its permissions and free space.", () => {
    makeFolder(folder);
  });
  for (const [file, render] of Object.entries(CI_REPORTS)) writeResult(join(folder, file), render(results));
}

export function refuseForeignReports(folder: string): void {
  refuseForeignFiles(folder, Object.keys(CI_REPORTS), OTHER_FOLDER);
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
  async hold<Result>(use: () => Promise<Result> | Result): Promise<Result> {
    let isOpen = false;
    try {
      this.open();
      isOpen = true;
      return await use();
    } finally {
      if (isOpen) removeTree(this.temporary);
      this.unlock?.();
      this.unlock = undefined;
    }
  }

  corpusNames(): string[] {
    return readdirSync(this.corpus).filter((name) => !name.startsWith("."));
  }

  /** Those of these files of the corpus that Bunny wrote, and that are not also among `keptIdentities`. */
  removableAmong(names: Iterable<string>, keptIdentities: ReadonlySet<string>): string[] {
    // Through a link, it is some other folder: one of seeds, or another fuzzer's.
    if (this.otherCorpus !== undefined || lstatSync(this.corpus).isSymbolicLink()) return [];
    const list = join(this.path, INHERITED_FILE);
    const inherited = new Set(existsSync(list) ? readFileSync(list, "utf8").split("\n") : []);
    return [...names].filter((name) => {
      const status =
        isHashName(name) && !inherited.has(name) && statSync(join(this.corpus, name), { throwIfNoEntry: false });
      return status && !keptIdentities.has(identityOf(status));
    });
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

  /** A bug that returns gets a new input. The old one stays beside it. */
  keepInputOf({ folder, input }: SavedFinding): void {
    this.save(join(folder, `input.earlier-${nameOfInput(input).slice(0, 8)}`), input);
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

  readStats(): (Partial<Stats> & { verdict?: Verdict }) | undefined {
    return this.readVersioned("stats.json");
  }

  /** There is no verdict until the campaign has ended. */
  saveStats(stats: Partial<Stats>, verdict?: Verdict): void {
    this.save("stats.json", `${JSON.stringify({ formatVersion: FORMAT_VERSION, ...stats, verdict }, null, 2)}\n`);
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

  saveResult(result: TargetResult): void {
    this.saveStats(result.stats ?? { corpusSizeWhenReduced: this.readStats()?.corpusSizeWhenReduced }, result.verdict);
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
    const { verdict, ...stats } = this.readStats() ?? {};
    const isNew =
      !["stats.json", "junit.xml"].some((name) => isBunnys(this.path, name)) &&
      !existsSync(join(this.path, "BUNNY.log"));
    refuseForeignFiles(this.path, ["stats.json", "coverage.json", ...Object.keys(CI_REPORTS)], OTHER_FOLDER);
    if (isNew && existsSync(this.sources)) throw foreignFileError(this.sources, OTHER_FOLDER);
    this.writing(() => {
      makeFolder(this.path);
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
    if (verdict) this.saveStats(stats);
    const inherited = isNew && !this.otherCorpus ? this.corpusNames().filter(isHashName) : [];
    if (inherited.length > 0) this.save(INHERITED_FILE, inherited.join("\n"));
    if (isNew) this.log("");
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
