import { appendFileSync, existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { inputOf, type Part, partsOf } from "../execute/parts.js";
import type { SavedFinding } from "../report/events.js";
import { printable } from "../report/text.js";
import { removeTree, writingTo } from "../store/files.js";
import { recordOf, statusOf } from "../store/finding-files.js";
import { readParts } from "../store/parts-folder.js";
import type { Finding } from "../triage/triage.js";
import { describeFault } from "./log.js";

type Kind = "case" | "FAULT";

const PER_GROUP = 1000;
/** Names that start with a dot are not parts, so a case or fault folder can serve as an input folder as it is. */
const [DONE, REPORT, RECORD, MINIMISED] = [".done", ".report.txt", ".finding.json", ".minimised"];

/** bunny-main's output folder. Numbering goes on from what is there, so that no run overwrites another's results. */
export class ClassicFolder {
  readonly path: string;
  readonly temporary: string;
  private next = 0;
  /** The folder of each bug, by its id. */
  private readonly faults = new Map<string, string>();

  constructor(
    path: string,
    private readonly parts: readonly Part[],
  ) {
    this.path = resolve(path);
    this.temporary = join(this.path, `.tmp-${process.pid}`);
  }

  open(): void {
    this.writing(() => {
      mkdirSync(this.temporary);
      for (const { number } of [...this.list("case"), ...this.list("FAULT")])
        this.next = Math.max(this.next, number + 1);
    });
    for (const { name } of this.list("FAULT")) {
      try {
        this.faults.set((JSON.parse(readFileSync(join(this.path, name, RECORD), "utf8")) as Finding).id, name);
      } catch {
        // Without its record the bug is only saved once more.
      }
    }
  }

  sweep(): void {
    removeTree(this.temporary);
  }

  log(text: string): void {
    this.writing(() => {
      appendFileSync(join(this.path, "BUNNY.log"), text);
    });
  }

  saveCase(input: Uint8Array): string {
    const name = this.nextName("case");
    this.writeWhole(name, (folder) => {
      this.writeParts(folder, input);
    });
    return name;
  }

  markDone(name: string): void {
    this.writing(() => {
      writeFileSync(join(this.path, name, DONE), "");
    });
  }

  *cases(): Generator<{ name: string; input: Uint8Array; isDone: boolean }> {
    for (const { name } of this.list("case")) {
      const folder = join(this.path, name);
      yield { name, input: inputOf(readParts(folder)), isDone: existsSync(join(folder, DONE)) };
    }
  }

  /** Where an earlier run saved this bug. */
  folderOfFault(id: string): string | undefined {
    return this.faults.get(id);
  }

  saveFault(finding: Finding, trigger: string, replayCommandFor: (folder: string) => string): SavedFinding {
    const name = this.nextName("FAULT");
    const folder = join(this.path, name);
    const saved = { ...finding, status: statusOf(finding), folder, replayCommand: replayCommandFor(folder) };
    this.writeWhole(name, (partial) => {
      this.writeParts(partial, finding.originalInput);
      this.writeParts(join(partial, MINIMISED), finding.input);
      writeFileSync(join(partial, REPORT), printable(`${describeFault(saved, trigger)}\n\n${finding.report}\n`));
      writeFileSync(join(partial, RECORD), recordOf(saved));
    });
    this.faults.set(finding.id, name);
    return saved;
  }

  private list(kind: Kind): { name: string; number: number }[] {
    const numbered = (folder: string, prefix: string): string[] =>
      readdirSync(folder, { withFileTypes: true })
        .filter((entry) => entry.isDirectory() && new RegExp(`^${prefix}\\d{3,}$`).test(entry.name))
        .map((entry) => entry.name)
        .sort();
    return numbered(this.path, kind).flatMap((group) =>
      numbered(join(this.path, group), "").map((item) => ({
        name: `${group}/${item}`,
        number: Number(group.slice(kind.length)) * PER_GROUP + Number(item),
      })),
    );
  }

  private nextName(kind: Kind): string {
    const pad = (number: number): string => String(number).padStart(3, "0");
    for (;;) {
      const number = this.next++;
      const name = `${kind}${pad(Math.floor(number / PER_GROUP))}/${pad(number % PER_GROUP)}`;
      // Another bunny-main may be using the same folder.
      if (!existsSync(join(this.path, name))) return name;
    }
  }

  private writeParts(folder: string, input: Uint8Array): void {
    mkdirSync(folder, { recursive: true });
    for (const { name, data } of partsOf(input, this.parts)) writeFileSync(join(folder, name), data);
  }

  private writeWhole(name: string, fill: (folder: string) => void): void {
    const partial = join(this.temporary, "partial");
    this.writing(() => {
      fill(partial);
      mkdirSync(dirname(join(this.path, name)), { recursive: true });
      renameSync(partial, join(this.path, name));
    });
  }

  private writing(action: () => void): void {
    const remedy = "Give -o a folder that exists, and check its permissions and free space.";
    writingTo(`the output folder ${this.path}`, remedy, action);
  }
}
