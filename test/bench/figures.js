import { readFileSync } from "node:fs";
import { cpus } from "node:os";

/** User and system time of all finished child processes, in seconds. Node has no call for it. */
export function childSeconds() {
  const fields = readFileSync("/proc/self/stat", "utf8").split(") ").at(-1).split(" ");
  return (Number(fields[13]) + Number(fields[14])) / 100;
}

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export function geometricMean(values) {
  return Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);
}

export function whole(value) {
  return Math.round(value).toLocaleString("en");
}

export function times(ratio) {
  return `${ratio.toFixed(2)}x`;
}

/** Prints a Markdown table, ready for the docs. */
export function printTable(title, rows) {
  const widths = rows[0].map((_, column) => Math.max(3, ...rows.map((row) => String(row[column] ?? "").length)));
  const line = (row) => `| ${widths.map((width, column) => String(row[column] ?? "").padEnd(width)).join(" | ")} |`;
  const rule = widths.map((width) => "-".repeat(width));
  console.log(`\n${title}\n\n${[rows[0], rule, ...rows.slice(1)].map(line).join("\n")}`);
}

export function machine() {
  return `${cpus()[0].model}, ${cpus().length} cores, Node ${process.versions.node}`;
}
