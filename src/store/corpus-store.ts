import type { NamedInput } from "./input-files.js";
import type { OutputFolder } from "./output-folder.js";

export interface CorpusChanges {
  added: NamedInput[];
  removed: string[];
}

export interface Reduction {
  /** A corpus of up to this many files is left alone. */
  least: number;
  /** By how many percent it must have grown since it was last reduced. */
  growth: number;
}

export const DEFAULT_REDUCTION: Reduction = { least: 500, growth: 30 };

/** Keeps the corpus folder in step with the jobs' engines. */
export class CorpusStore {
  /** By job, how many of its entries each file holds. A target that is not deterministic can give two the same bytes. */
  private readonly holdings = new Map<number, Map<string, number>>();
  /** Files that stay when no job needs them: those of earlier campaigns may matter to another build of the target. */
  private readonly inherited: Set<string>;
  private readonly files: Set<string>;
  sizeWhenReduced: number;
  inputsSaved = 0;

  constructor(private readonly folder: OutputFolder) {
    this.inherited = new Set(folder.corpusNames());
    this.files = new Set(this.inherited);
    this.sizeWhenReduced = Math.min(folder.readStats()?.corpusSizeWhenReduced ?? Infinity, this.size);
  }

  get size(): number {
    return this.files.size;
  }

  has(name: string): boolean {
    return this.files.has(name);
  }

  /** Returns the inputs that are new to the folder. */
  apply(job: number, { added, removed }: CorpusChanges): NamedInput[] {
    const held = this.holdings.get(job) ?? new Map<string, number>();
    this.holdings.set(job, held);
    const news = added.filter(({ name, data }) => {
      held.set(name, (held.get(name) ?? 0) + 1);
      if (this.files.has(name)) return false;
      this.folder.saveInput(name, data);
      this.files.add(name);
      this.inputsSaved++;
      return true;
    });
    // Only once the inputs that replace them are safe.
    for (const name of removed) {
      const left = (held.get(name) ?? 1) - 1;
      if (left > 0) held.set(name, left);
      else held.delete(name);
      if (!this.inherited.has(name)) this.removeUnlessHeld(name);
    }
    return news;
  }

  /** The job has ended, and its files stay for whichever takes its place. */
  bequeath(job: number): void {
    for (const name of this.holdings.get(job)?.keys() ?? []) this.inherited.add(name);
    this.holdings.delete(job);
  }

  /** Call only when every job has run every file: what none of them holds then adds no coverage. */
  reduceIfDue({ least, growth }: Reduction, keptIdentities: ReadonlySet<string> = new Set()): void {
    if (this.size <= Math.max(least, this.sizeWhenReduced * (1 + growth / 100))) return;
    for (const name of this.folder.removableAmong(this.inherited, keptIdentities)) {
      this.inherited.delete(name);
      this.removeUnlessHeld(name);
    }
    this.sizeWhenReduced = this.size;
  }

  private removeUnlessHeld(name: string): void {
    for (const held of this.holdings.values()) if (held.has(name)) return;
    this.folder.removeInput(name);
    this.files.delete(name);
  }
}
