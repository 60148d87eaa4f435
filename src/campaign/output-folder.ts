import { appendFileSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { reasonOf, UsageError } from "../errors.js";
import type { SavedFinding, Stats } from "../report/events.js";
import { describeFinding, printable } from "../report/text.js";

export const FORMAT_VERSION = 1;

/** The text of finding.json. */
export function recordOf({ id, kind, detail, stack, reproduced, attempts, replayCommand }: SavedFinding): string {
  const record = { formatVersion: FORMAT_VERSION, id, kind, detail, stack, reproduced, attempts, replayCommand };
  return `${JSON.stringify(record, null, 2)}\n`;
}

/** A campaign's files. Each appears whole or not at all, whenever the campaign is stopped. */
export class OutputFolder {
  readonly path: string;
  readonly corpus: string;
  /** Emptied at the start and the end of each campaign. */
  readonly temporary: string;

  constructor(path: string) {
    this.path = resolve(path);
    this.corpus = join(this.path, "corpus");
    this.temporary = join(this.path, ".tmp");
  }

  open(): void {
    this.refuseNewerFormat();
    this.writing(() => {
      this.sweep();
      for (const folder of [this.corpus, this.temporary, join(this.path, "findings")])
        mkdirSync(folder, { recursive: true });
    });
  }

  sweep(): void {
    rmSync(this.temporary, { recursive: true, force: true });
  }

  saveInput(name: string, input: Uint8Array): void {
    this.writeWhole(join(this.corpus, name), input);
  }

  removeInput(name: string): void {
    this.writing(() => {
      rmSync(join(this.corpus, name), { force: true });
    });
  }

  folderOfFinding(id: string): string {
    return join(this.path, "findings", id);
  }

  saveFinding(finding: SavedFinding): void {
    const { folder } = finding;
    this.writing(() => mkdirSync(folder, { recursive: true }));
    this.writeWhole(join(folder, "input.original"), finding.originalInput);
    this.writeWhole(join(folder, "input"), finding.input);
    this.writeWhole(join(folder, "report.txt"), printable(`${describeFinding(finding)}\n\n${finding.report}\n`));
    this.writeWhole(join(folder, "finding.json"), recordOf(finding));
  }

  saveStats(stats: Stats): void {
    this.writeWhole(join(this.path, "stats.json"), `${JSON.stringify(stats, null, 2)}\n`);
  }

  log(text: string): void {
    this.writing(() => {
      appendFileSync(join(this.path, "BUNNY.log"), text);
    });
  }

  private refuseNewerFormat(): void {
    let version: unknown;
    try {
      version = (JSON.parse(readFileSync(join(this.path, "stats.json"), "utf8")) as Partial<Stats>).formatVersion;
    } catch {
      return;
    }
    if (typeof version === "number" && version > FORMAT_VERSION) {
      throw new UsageError(`${this.path} was written by a newer Bunny (format ${version}).`, {
        remedy: "Update bunny-fuzzer, or choose another folder with --out.",
      });
    }
  }

  private writeWhole(path: string, content: string | Uint8Array): void {
    const partial = join(this.temporary, "partial");
    this.writing(() => {
      writeFileSync(partial, content);
      renameSync(partial, path);
    });
  }

  private writing(action: () => unknown): void {
    try {
      action();
    } catch (cause) {
      throw new UsageError(`Cannot write to the output folder ${this.path}: ${reasonOf(cause)}.`, {
        remedy: "Check its permissions and free space, or choose another folder with --out.",
        cause,
      });
    }
  }
}
