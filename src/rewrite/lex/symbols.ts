/** Numbers each distinct piece of the source, without making a string for a piece that it has seen before. */
export class SymbolTable {
  private readonly source: string;
  private readonly spellings: string[];
  private readonly hashes: number[] = [];
  /** Open addressing; a slot holds a symbol plus one. */
  private slots = new Int32Array(1 << 12);

  /** New symbols are appended to `spellings`. */
  constructor(source: string, spellings: string[]) {
    this.source = source;
    this.spellings = spellings;
  }

  intern(start: number, end: number): number {
    const { source, slots } = this;
    let hash = 0;
    for (let at = start; at < end; at++) hash = Math.imul(hash ^ source.charCodeAt(at), 0x9e3779b1);
    hash = (hash ^ (hash >>> 15)) & 0x3fffffff;
    let slot = hash & (slots.length - 1);
    for (; slots[slot] !== 0; slot = (slot + 1) & (slots.length - 1)) {
      const symbol = slots[slot] - 1;
      if (this.hashes[symbol] === hash && this.spells(symbol, start, end)) return symbol;
    }
    this.spellings.push(source.slice(start, end));
    slots[slot] = this.hashes.push(hash);
    if (this.hashes.length * 2 > slots.length) this.grow();
    return this.hashes.length - 1;
  }

  private spells(symbol: number, start: number, end: number): boolean {
    const spelling = this.spellings[symbol];
    if (spelling.length !== end - start) return false;
    for (let at = start; at < end; at++) {
      if (spelling.charCodeAt(at - start) !== this.source.charCodeAt(at)) return false;
    }
    return true;
  }

  private grow(): void {
    const slots = new Int32Array(this.slots.length * 4);
    this.hashes.forEach((hash, symbol) => {
      let slot = hash & (slots.length - 1);
      while (slots[slot] !== 0) slot = (slot + 1) & (slots.length - 1);
      slots[slot] = symbol + 1;
    });
    this.slots = slots;
  }
}
