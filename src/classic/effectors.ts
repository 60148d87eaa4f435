export interface Range {
  at: number;
  length: number;
}

/** The bytes known to move each value on a path. Offsets hold only among inputs whose bytes have not shifted. */
export class Effectors {
  private readonly bySlot = new Map<number, Range[]>();

  constructor(private readonly bytesPerSlot: number) {}

  /** Each range once, however many values it moves. */
  get ranges(): Range[] {
    const all = [...this.bySlot.values()].flat();
    return [...new Map(all.map((range) => [`${range.at}+${range.length}`, range])).values()];
  }

  /** A value that too many bytes move is probably a checksum, and would only dilute the rest. */
  add(slot: number, { at, length }: Range): "added" | "known" | "refused" {
    const ranges = this.bySlot.get(slot) ?? [];
    const touches = (range: Range): boolean => range.at <= at + length && at <= range.at + range.length;
    const merging = [{ at, length }, ...ranges.filter(touches)];
    const start = Math.min(...merging.map((range) => range.at));
    const end = Math.max(...merging.map((range) => range.at + range.length));
    const merged = [...ranges.filter((range) => !touches(range)), { at: start, length: end - start }];
    const total = (list: Range[]): number => list.reduce((sum, range) => sum + range.length, 0);
    if (total(merged) === total(ranges)) return "known";
    if (total(merged) > this.bytesPerSlot) return "refused";
    this.bySlot.set(slot, merged);
    return "added";
  }
}
