import type { CorpusObserver, Entry } from "../engine/corpus.js";
import type { OutputFolder } from "./output-folder.js";

/** Keeps the corpus folder in step with the engine. Changes wait for `flush`: most early inputs are soon replaced. */
export class CorpusStore implements CorpusObserver {
  private readonly unsaved = new Set<Entry>();
  private readonly saved = new Set<Entry>();
  private superseded: Entry[] = [];

  constructor(private readonly folder: OutputFolder) {}

  added(entry: Entry): void {
    this.unsaved.add(entry);
  }

  removed(entry: Entry): void {
    this.unsaved.delete(entry);
    // An input from an earlier run stays: it may matter to another build of the target.
    if (this.saved.delete(entry) && !entry.isImported) this.superseded.push(entry);
  }

  flush(): void {
    for (const entry of this.unsaved) {
      this.folder.saveInput(entry.data);
      this.unsaved.delete(entry);
      this.saved.add(entry);
    }
    // Only once the inputs that replace them are safe.
    for (const entry of this.superseded) this.folder.removeInput(entry.data);
    this.superseded = [];
  }
}
