import { combineCoverage } from "../artifact/coverage.js";
import type { Coverage } from "../report/events.js";

const MOST_POINTS = 1000;

/** Coverage over time, in bounded space however long the campaign. */
export class Timeline {
  private points: Coverage["history"] = [[0, 0]];

  note(seconds: number, sitesCovered: number): void {
    if (sitesCovered <= this.points[this.points.length - 1][1]) return;
    if (this.points.length === MOST_POINTS) this.points = this.points.filter((_, index) => index % 2 === 0);
    this.points.push([seconds, sitesCovered]);
  }

  until(seconds: number): Coverage["history"] {
    return [...this.points, [seconds, this.points[this.points.length - 1][1]]];
  }
}

/** Of campaigns that ran side by side on one build. The curve is that of the best of them. */
export function combineCampaignCoverage(all: readonly Coverage[]): Coverage | undefined {
  const reached = ({ history }: Coverage): number => history.at(-1)?.[1] ?? 0;
  const best = all.toSorted((a, b) => reached(b) - reached(a)).at(0);
  return best && { ...best, ...combineCoverage(all) };
}
