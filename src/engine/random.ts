/** A small, fast generator (sfc32) whose sequence its seed fixes. */
export class Random {
  /** In a typed array, because V8 would box a 32-bit number kept in a field. */
  private readonly state = new Int32Array(4);

  constructor(seed: number) {
    this.state.set([0x6a09e667, seed, 0x3c6ef372, 1]);
    for (let round = 0; round < 16; round++) this.bits();
  }

  /** 30 random bits. */
  bits(): number {
    const { state } = this;
    const b = state[1];
    const c = state[2];
    const sum = (state[0] + b + state[3]++) | 0;
    state[0] = b ^ (b >>> 9);
    state[1] = c + (c << 3);
    state[2] = ((c << 21) | (c >>> 11)) + sum;
    return sum >>> 2;
  }

  /** From 0 up to, but not including, 1. */
  fraction(): number {
    return this.bits() / 2 ** 30;
  }

  /** From 0 up to, but not including, `bound`. */
  below(bound: number): number {
    return (this.fraction() * bound) | 0;
  }

  oneIn(odds: number): boolean {
    return this.below(odds) === 0;
  }

  /** From 1 to `most`, with each power of two as likely as the next: mostly small, sometimes large. */
  size(most: number): number {
    const scale = 1 << this.below(33 - Math.clz32(most));
    return 1 + this.below(scale < most ? scale : most);
  }

  pick<Item>(items: readonly Item[]): Item {
    return items[this.below(items.length)];
  }

  shuffle<Item>(items: Item[]): Item[] {
    for (let last = items.length - 1; last > 0; last--) {
      const other = this.below(last + 1);
      [items[last], items[other]] = [items[other], items[last]];
    }
    return items;
  }
}
