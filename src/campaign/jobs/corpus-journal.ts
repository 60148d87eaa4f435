import type { CorpusObserver, Entry } from "../../engine/corpus.js";
import type { CorpusChanges } from "../../store/corpus-store.js";
import { nameOfInput } from "../../store/input-files.js";

/** Notes how an engine's corpus changes. The notes are taken only now and then: most early inputs are soon replaced. */
export class CorpusJournal implements CorpusObserver {
  private readonly unsaved = new Set<Entry>();
  private readonly names = new WeakMap<Entry, string>();
  private readonly released: string[] = [];

  added(entry: Entry): void {
    this.unsaved.add(entry);
  }

  removed(entry: Entry): void {
    const name = this.names.get(entry);
    this.unsaved.delete(entry);
    if (name !== undefined) this.released.push(name);
  }

  /** What the corpus holds so far will never be saved. */
  skip(): void {
    this.unsaved.clear();
  }

  take(): CorpusChanges {
    const added = Array.from(this.unsaved, (entry) => {
      const name = nameOfInput(entry.data);
      this.names.set(entry, name);
      return { name, data: entry.data };
    });
    this.unsaved.clear();
    return { added, removed: this.released.splice(0) };
  }
}
