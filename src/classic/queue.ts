import type { Random } from "../engine/random.js";

/** The lowest place in use goes next, and places are reused: a round's first find runs ahead of older entries. */
export class Queue<Entry> {
  size = 0;
  private readonly places: (Entry | undefined)[] = [];

  /** With `random`, any entry may go next. */
  constructor(private readonly random?: Random) {}

  add(entry: Entry): void {
    const free = this.places.indexOf(undefined);
    this.places[free < 0 ? this.places.length : free] = entry;
    this.size++;
  }

  take(): Entry | undefined {
    if (this.size === 0) return undefined;
    let toSkip = this.random?.below(this.size) ?? 0;
    const place = this.places.findIndex((entry) => entry !== undefined && toSkip-- === 0);
    const entry = this.places[place];
    this.places[place] = undefined;
    this.size--;
    return entry;
  }
}
