import { createHash } from "node:crypto";

interface Candidate<Item> {
  item: Item;
  features: Uint32Array;
}

/** Once the candidates have this many features between them, only an item with a new one is remembered. */
const MOST_REMEMBERED = 16_000_000;

/**
 * Picks a few items that between them have every feature. The very fewest would take too long to find. So the rarest
 * feature is served first, by the item that brings most with it, and whatever later choices make needless is dropped.
 * Of equals, the one offered first wins.
 */
export class Cover<Item> {
  private readonly given = new Set<number>();
  private readonly holders = new Map<number, Candidate<Item>[]>();
  private readonly digests = new Set<string>();
  private remembered = 0;

  /** The features that are on offer and not given. */
  get features(): number[] {
    return [...this.holders.keys()];
  }

  /** These need no cover. Call it before any offer. */
  give(features: Uint32Array): void {
    for (const feature of features) this.given.add(feature);
  }

  offer(item: Item, all: Uint32Array): void {
    const { holders } = this;
    const features = all.filter((feature) => !this.given.has(feature));
    const digest = createHash("sha1").update(features).digest("base64");
    const isAffordable = this.remembered < MOST_REMEMBERED || features.some((feature) => !holders.has(feature));
    if (this.digests.has(digest) || !isAffordable) return;
    this.digests.add(digest);
    this.remembered += features.length;
    const candidate = { item, features };
    for (const feature of features) if (!holders.get(feature)?.push(candidate)) holders.set(feature, [candidate]);
  }

  choose(): Item[] {
    const covers = new Map<number, number>();
    const count = ({ features }: Candidate<Item>, change: number): void => {
      for (const feature of features) covers.set(feature, (covers.get(feature) ?? 0) + change);
    };
    const gainOf = ({ features }: Candidate<Item>): number =>
      features.reduce((sum, feature) => sum + Number(!covers.has(feature)), 0);
    const chosen: Candidate<Item>[] = [];
    for (const [feature, candidates] of [...this.holders].sort(([, a], [, b]) => a.length - b.length)) {
      if (covers.has(feature)) continue;
      const gains = candidates.map(gainOf);
      const best = candidates[gains.indexOf(gains.reduce((most, gain) => Math.max(most, gain)))];
      chosen.push(best);
      count(best, 1);
    }
    return chosen.flatMap((candidate) => {
      if (candidate.features.some((feature) => covers.get(feature) === 1)) return [candidate.item];
      count(candidate, -1);
      return [];
    });
  }
}
