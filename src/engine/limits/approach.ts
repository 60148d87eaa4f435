import type { Dial } from "./dials.js";

const MOST_MISSES = 2;

interface Point {
  turns: number;
  gap: number;
}

/** Turns one dial until one gap closes: along the line through its two best points, or by halves where that fails. */
export class Approach {
  /** The nearest first. */
  readonly points: Point[];
  /** How often the site was reached and came no nearer. In a stream of bits, a dial moves it by chance alone. */
  private misses = 0;
  /** How far a turn moves the gap. */
  readonly stride: number;
  /** The dial cannot be turned enough to close it. */
  readonly fallsShort: boolean;
  private readonly tried: Set<number>;
  /** Past these, the site is not reached. */
  private readonly walls: { below: number; above: number };

  constructor(
    readonly dial: Dial,
    /** Which of a meter's readings. */
    readonly column: number,
    baseGap: number,
    nudgedGap: number,
  ) {
    this.points = [{ turns: 0, gap: baseGap }];
    this.tried = new Set([0]);
    this.walls = { below: -Infinity, above: Infinity };
    this.note(dial.nudge, nudgedGap);
    const slope = (nudgedGap - baseGap) / dial.nudge;
    this.fallsShort = -baseGap / slope < dial.least || -baseGap / slope > dial.most;
    this.stride = Math.abs(slope);
  }

  note(turns: number, gap: number): void {
    const { points, walls } = this;
    this.tried.add(turns);
    if (Math.abs(gap) >= Math.abs(points[0].gap) && this.tried.size > 2) this.misses++;
    if (!Number.isNaN(gap)) points.push({ turns, gap });
    else if (turns > points[0].turns) walls.above = Math.min(walls.above, turns);
    else walls.below = Math.max(walls.below, turns);
    points.sort((a, b) => Math.abs(a.gap) - Math.abs(b.gap));
  }

  /** Where the line meets `gap`. */
  turnsFor(gap: number): number {
    const [near] = this.points;
    const others = this.points.filter((point) => point.gap !== near.gap);
    const other = others.find((point) => point.gap < 0 !== near.gap < 0) ?? others[0];
    const turns = near.turns + ((gap - near.gap) * (other.turns - near.turns)) / (other.gap - near.gap);
    return Math.max(this.dial.least, Math.min(Math.round(turns), this.dial.most));
  }

  /** The turns to try next, if any are left. */
  next(): number | undefined {
    const { below, above } = this.walls;
    const from = this.points[0].turns;
    let turns = this.turnsFor(0);
    if (turns >= above || turns <= below) {
      const way = (turns >= above ? above : below) - from;
      // A limit is likelier to be near than halfway to a distant wall.
      const near = Math.max(Math.abs(from), 1);
      turns = from + Math.sign(way) * Math.floor(Math.min(Math.abs(way) / 2, Math.sqrt(Math.abs(way) * near)));
    }
    return this.tried.has(turns) || this.misses >= MOST_MISSES ? undefined : turns;
  }

  /** The turns on either side of the best, which an error of one needs. */
  neighbours(): number[] {
    const [{ turns, gap }] = this.points;
    return (Math.abs(gap) > this.stride ? [] : [turns - 1, turns + 1]).filter(
      (near) => near >= this.dial.least && near <= this.dial.most && !this.tried.has(near),
    );
  }
}
