// Draws coverage over time from a race's JSON. Usage: node test/bench/plot.js RACE.json > docs/coverage.svg
import { readFileSync } from "node:fs";
import { median, whole } from "./figures.js";

const { seconds, results } = JSON.parse(readFileSync(process.argv[2], "utf8"));
const distinct = (key) => [...new Set(results.map((result) => result[key]))];
const [targets, fuzzers] = [distinct("target"), distinct("fuzzer")];
const COLOURS = ["#0072b2", "#56b4e9", "#d55e00", "#009e73", "#cc79a7"];
const PANEL = { width: 290, height: 220, left: 56, top: 34, plotWidth: 215, plotHeight: 150, columns: 3 };

const text = (x, y, content, extra = "") => `<text x="${x}" y="${y}" ${extra}>${content}</text>`;
const placed = (index, parts) =>
  `<g transform="translate(${(index % PANEL.columns) * PANEL.width + PANEL.left},${Math.floor(index / PANEL.columns) * PANEL.height + PANEL.top})">${parts.join("")}</g>`;

function panel(target) {
  const curves = fuzzers.map((fuzzer) => {
    const trials = results.filter((result) => result.target === target && result.fuzzer === fuzzer);
    return seconds.map((_, index) => median(trials.map((trial) => trial.progress[index])));
  });
  const step = 10 ** Math.floor(Math.log10(Math.max(...curves.flat()))) / 2;
  const top = Math.ceil(Math.max(...curves.flat()) / step) * step;
  const x = (at) => ((at / seconds.at(-1)) * PANEL.plotWidth).toFixed(1);
  const y = (branches) => ((1 - branches / top) * PANEL.plotHeight).toFixed(1);
  return [
    text(0, -12, target, 'font-weight="bold"'),
    ...[0, top / 2, top].map(
      (level) =>
        `<path d="M0 ${y(level)}H${PANEL.plotWidth}" stroke="#ddd"/>${text(-6, Number(y(level)) + 4, whole(level), 'text-anchor="end"')}`,
    ),
    ...[0, 1 / 3, 2 / 3, 1].map((part) =>
      text(
        x(part * seconds.at(-1)),
        PANEL.plotHeight + 16,
        `${whole(part * seconds.at(-1))} s`,
        'text-anchor="middle"',
      ),
    ),
    ...curves.map(
      (curve, index) =>
        `<polyline fill="none" stroke-width="2" stroke="${COLOURS[index]}" points="${curve.map((branches, at) => `${x(seconds[at])},${y(branches)}`).join(" ")}"/>`,
    ),
  ];
}

const legend = [
  text(0, -12, "Branches covered, median", 'font-weight="bold"'),
  ...fuzzers.map(
    (fuzzer, index) =>
      `<path d="M0 ${12 + 22 * index}h24" stroke-width="3" stroke="${COLOURS[index]}"/>${text(32, 16 + 22 * index, fuzzer)}`,
  ),
];
const panels = [...targets.map(panel), legend];
const [width, height] = [PANEL.columns * PANEL.width, Math.ceil(panels.length / PANEL.columns) * PANEL.height];
console.log(
  `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" font-family="sans-serif" font-size="12">`,
);
console.log(
  `<rect width="100%" height="100%" fill="white"/>\n${panels.map((parts, index) => placed(index, parts)).join("\n")}\n</svg>`,
);
