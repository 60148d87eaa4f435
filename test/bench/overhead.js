// What instrumentation costs on ordinary runs: a fixed corpus, replayed by a plain build and by Bunny's.
import { cpSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { bunny, mustRun } from "../support/index.js";
import { build } from "./builds.js";
import { geometricMean, machine, median, printTable, times } from "./figures.js";
import { seedsOf, sourceArguments, TARGETS } from "./targets.js";
import { filesIn } from "./trial.js";

const { values: flags } = parseArgs({
  options: {
    compilers: { type: "string", default: "gcc,clang" },
    targets: { type: "string", default: Object.keys(TARGETS).join() },
  },
});
const compilers = flags.compilers.split(",");
const SECONDS_PER_MEASUREMENT = 0.15;
const PAIRS = 21;

function corpusOf(target, folder) {
  cpSync(seedsOf(target), join(folder, "seeds"), { recursive: true });
  const program = build("bunny-gcc", target, sourceArguments(target));
  const runs = { duktape: 10_000, sqlite: 100_000, re2: 50_000, tinygltf: 100_000 }[target] ?? 500_000;
  bunny(["fuzz", "--seed", "1", "--runs", String(runs), "--seeds", "seeds", "--out", "out", "--", program], {
    cwd: folder,
  });
  // The replay runs everything in one process, which this pragma would starve of memory.
  return filesIn(join(folder, "out/corpus"))
    .filter((file) => !/heap_limit/i.test(readFileSync(file, "latin1")))
    .join("\n");
}

function overhead(target, compiler, input) {
  const [plain, instrumented] = ["plain", "replay"].map((how) =>
    build(`${how}-${compiler}`, target, sourceArguments(target)),
  );
  const seconds = (program, rounds) => Number(mustRun(program, [String(rounds)], { input }).stdout);
  const rounds = Math.ceil((3 * SECONDS_PER_MEASUREMENT) / Math.max(seconds(plain, 3), 1e-5));
  return median(Array.from({ length: PAIRS }, () => seconds(instrumented, rounds) / seconds(plain, rounds)));
}

const folder = mkdtempSync(join(tmpdir(), "bunny-overhead-"));
try {
  const rows = flags.targets.split(",").map((target) => {
    const corpus = corpusOf(target, join(folder, target));
    return { target, ratios: compilers.map((compiler) => overhead(target, compiler, corpus)) };
  });
  printTable(`Processor time over a plain -O2 build's, median of ${PAIRS} pairs. ${machine()}.`, [
    ["Target", ...compilers],
    ...rows.map(({ target, ratios }) => [target, ...ratios.map(times)]),
    ["Geometric mean", ...compilers.map((_, column) => times(geometricMean(rows.map(({ ratios }) => ratios[column]))))],
  ]);
} finally {
  rmSync(folder, { recursive: true });
}
