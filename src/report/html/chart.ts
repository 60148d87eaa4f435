import type { Coverage } from "../events.js";
import { type Markup, markup } from "../markup.js";
import { clock, grouped } from "../text.js";

const BOX = { left: 60, right: 770, top: 12, bottom: 200 };
const TIME_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21_600, 86_400];

function ticks(step: number, most: number): number[] {
  return Array.from({ length: Math.floor(most / step) + 1 }, (_, index) => index * step);
}

function roundStep(least: number): number {
  const power = 10 ** Math.floor(Math.log10(Math.max(least, 1)));
  return power * ([1, 2, 5].find((factor) => power * factor >= least) ?? 10);
}

export function chartOf(history: Coverage["history"]): Markup {
  const [seconds, sites] = history.at(-1) ?? [0, 0];
  const siteStep = roundStep(sites / 4);
  const [longest, highest] = [Math.max(seconds, 1), Math.max(Math.ceil(sites / siteStep), 1) * siteStep];
  const timeStep = TIME_STEPS.find((step) => step * 7 >= longest) ?? roundStep(longest / 7);
  const x = (time: number): string => (BOX.left + ((BOX.right - BOX.left) * time) / longest).toFixed(1);
  const y = (count: number): string => (BOX.bottom - ((BOX.bottom - BOX.top) * count) / highest).toFixed(1);
  return markup`<svg viewBox="0 0 800 228" role="img" aria-label="${grouped(sites)} sites covered after ${clock(seconds)}">
${ticks(siteStep, highest).map(
  (count) =>
    markup`<line x1="${BOX.left}" x2="${BOX.right}" y1="${y(count)}" y2="${y(count)}"/><text x="${BOX.left - 8}" y="${y(count)}" dy="4" text-anchor="end">${grouped(count)}</text>`,
)}
${ticks(timeStep, longest).map((time) => markup`<text x="${x(time)}" y="${BOX.bottom + 20}" text-anchor="middle">${clock(time)}</text>`)}
<path d="M${history.map(([time, count]) => `${x(time)},${y(count)}`).join("L")}"/></svg>`;
}
