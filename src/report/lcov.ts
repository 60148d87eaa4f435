import type { FileCoverage } from "../artifact/coverage.js";

function recordOf({ path, functions, lines, branches }: FileCoverage): string[] {
  const blocks = new Map<number, number>();
  const outcomes = branches.flatMap(({ line, outcomes }) => {
    const block = blocks.get(line) ?? 0;
    blocks.set(line, block + 1);
    const isReached = outcomes.some(([, , runs]) => runs > 0);
    return outcomes.map(([, , runs], index) => ({
      runs,
      text: `BRDA:${line},${block},${index},${isReached ? runs : "-"}`,
    }));
  });
  // Newer versions of genhtml refuse a branch on a line that has no record of its own.
  const runsByLine = new Map(lines);
  for (const { line, outcomes } of branches)
    runsByLine.set(line, Math.max(runsByLine.get(line) ?? 0, ...outcomes.map(([, , runs]) => runs)));
  // lcov goes by name alone, which overloads share.
  const seen = new Set<string>();
  const names = functions.map(({ name, line }) => (seen.size < seen.add(name).size ? name : `${name}@${line}`));
  const hit = (runs: Iterable<number>): number => [...runs].filter(Boolean).length;
  return [
    "TN:",
    `SF:${path}`,
    ...functions.map(({ line }, index) => `FN:${line},${names[index]}`),
    ...functions.map(({ runs }, index) => `FNDA:${runs},${names[index]}`),
    `FNF:${functions.length}`,
    `FNH:${hit(functions.map(({ runs }) => runs))}`,
    ...outcomes.map(({ text }) => text),
    `BRF:${outcomes.length}`,
    `BRH:${hit(outcomes.map(({ runs }) => runs))}`,
    ...[...runsByLine].sort(([a], [b]) => a - b).map(([line, runs]) => `DA:${line},${runs}`),
    `LF:${runsByLine.size}`,
    `LH:${hit(runsByLine.values())}`,
    "end_of_record",
  ];
}

/** The format has no way to write a path with a line break in it. */
export function lcovOf(files: readonly FileCoverage[]): string {
  return files.flatMap((file) => (/[\r\n]/.test(file.path) ? [] : `${recordOf(file).join("\n")}\n`)).join("");
}
