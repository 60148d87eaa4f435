import type { Coverage } from "../events.js";
import { type Markup, markup } from "../markup.js";
import { clock } from "../text.js";

const BOX = { left: 60, right: 770, top: 12, bottom: 200 };
const TIME_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21_600, 86_400];

function ticks(step: number, most: number): number[] {
  return Array.from({ length: Math.floor(most / step) + 1 }, (_, index) => index * step);
}

function roundStep(least: number): number {
  const power = 10 ** Math.floor(Math.log10(Math.max(least, 1)));
  return power * ([1, 2, 5].find((factor) => power * factor >= least) ?? 10);
}

/** In parts of the last figure: the campaign counts its own probes, which are fewer than the source's branches. */
export function chartOf(history: Coverage["history"]): Markup {
  const [seconds, sites] = history.at(-1) ?? [0, 0];
  const [longest, highest] = [Math.max(seconds, 1), Math.max(sites, 1)];
  const timeStep = TIME_STEPS.find((step) => step * 7 >= longest) ?? roundStep(longest / 7);
  const x = (time: number): string => (BOX.left + ((BOX.right - BOX.left) * time) / longest).toFixed(1);
  const y = (count: number): string => (BOX.bottom - ((BOX.bottom - BOX.top) * count) / highest).toFixed(1);
  return markup`<svg viewBox="0 0 800 228" role="img" aria-label="Coverage over ${clock(seconds)}">
${ticks(25, 100).map(
  (percent) =>
    markup`<line x1="${BOX.left}" x2="${BOX.right}" y1="${y((percent * highest) / 100)}" y2="${y((percent * highest) / 100)}"/><text x="${BOX.left - 8}" y="${y((percent * highest) / 100)}" dy="4" text-anchor="end">${percent}%</text>`,
)}
${ticks(timeStep, longest).map((time) => markup`<text x="${x(time)}" y="${BOX.bottom + 20}" text-anchor="middle">${clock(time)}</text>`)}
<path d="M${history.map(([time, count]) => `${x(time)},${y(count)}`).join("L")}"/></svg>`;
}
