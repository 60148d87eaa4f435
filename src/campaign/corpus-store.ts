import { createHash } from "node:crypto";
import type { CorpusObserver, Entry } from "../engine/corpus.js";
import type { OutputFolder } from "./output-folder.js";

/** Keeps the corpus folder in step with the engine. Changes wait for `flush`: most early inputs are soon replaced. */
export class CorpusStore implements CorpusObserver {
  private readonly unsaved = new Set<Entry>();
  private readonly names = new Map<Entry, string>();
  /** Who needs each file. A target that is not deterministic can put the same bytes in the corpus twice. */
  private readonly users = new Map<string, number>();
  private readonly released: string[] = [];

  constructor(private readonly folder: OutputFolder) {}

  /** Files from earlier runs stay, whatever replaces them: they may matter to another build of the target. */
  protect(names: readonly string[]): void {
    for (const name of names) this.users.set(name, Infinity);
  }

  added(entry: Entry): void {
    this.unsaved.add(entry);
  }

  removed(entry: Entry): void {
    const name = this.names.get(entry);
    this.unsaved.delete(entry);
    this.names.delete(entry);
    if (name !== undefined) this.released.push(name);
  }

  flush(): void {
    const { folder, users } = this;
    for (const entry of this.unsaved) {
      const name = nameOfInput(entry.data);
      if (!users.has(name)) folder.saveInput(name, entry.data);
      users.set(name, (users.get(name) ?? 0) + 1);
      this.names.set(entry, name);
      this.unsaved.delete(entry);
    }
    // Only once the inputs that replace them are safe.
    for (const name of this.released.splice(0)) {
      const left = (users.get(name) ?? 1) - 1;
      users.set(name, left);
      if (left > 0) continue;
      users.delete(name);
      folder.removeInput(name);
    }
  }
}

function nameOfInput(input: Uint8Array): string {
  return createHash("sha1").update(input).digest("hex");
}
