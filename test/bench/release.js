// Runs a second, today and at the last release, in turns on one core: npm run bench:release [TARGET...]
import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { packagePath } from "../../dist/paths.js";
import { buildRelease, RELEASES } from "../release/recording.js";
import { mustRun, run, scratch } from "../support/index.js";
import { median } from "./figures.js";
import { seedsOf, sourceArguments } from "./targets.js";

/** With --runs both sides do the same work, as long as the search has not changed. */
const [TRIALS, RUNS] = [15, 600_000];
const cleanUps = [];
const owner = { teardown: (cleanUp) => cleanUps.push(cleanUp) };
const roots = [packagePath(""), buildRelease(owner, RELEASES.at(-1))];

for (const name of process.argv.length > 2 ? process.argv.slice(2) : ["jsmn", "inflate"]) {
  const cwd = scratch(owner);
  cpSync(seedsOf(name), join(cwd, "seeds"), { recursive: true });
  roots.forEach((root, side) =>
    mustRun(join(root, "toolchain/bunny-cc"), ["-O2", "-fsanitize=fuzzer", ...sourceArguments(name), "-o", `${side}`], {
      cwd,
    }),
  );
  const rate = (side, seed) => {
    const out = `out-${side}-${seed}`;
    const flags = ["--runs", RUNS, "--seed", seed, "--seeds", "seeds", "--keep-going", "--out", out].map(String);
    run("taskset", ["-c", "1", "node", join(roots[side], "dist/cli/bunny.js"), "fuzz", ...flags, "--", `./${side}`], {
      cwd,
    });
    return JSON.parse(readFileSync(join(cwd, out, "stats.json"), "utf8")).executionsPerSecond;
  };
  const ratios = Array.from({ length: TRIALS }, (_, seed) =>
    seed % 2 ? rate(0, seed) / rate(1, seed) : (1 / rate(1, seed)) * rate(0, seed),
  ).sort((a, b) => a - b);
  console.log(
    `${name}: ${median(ratios).toFixed(2)} (${ratios[0].toFixed(2)}-${ratios.at(-1).toFixed(2)}) of the release's runs/s`,
  );
}
for (const cleanUp of cleanUps) cleanUp();
