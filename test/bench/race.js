// Races Bunny against libFuzzer and AFL++, and has llvm-cov judge the corpora.
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { TECHNIQUES } from "../../dist/engine/techniques.js";
import { build } from "./builds.js";
import { geometricMean, machine, median, printTable, times, whole } from "./figures.js";
import { ABLATED, FUZZERS } from "./fuzzers.js";
import { coveredBranches } from "./judge.js";
import { CACHE } from "./packages.js";
import { dictionaryOf, seedsOf, sourceArguments, TARGETS } from "./targets.js";
import { everyTrial, filesIn, onCores, runTrial } from "./trial.js";

const { values: flags } = parseArgs({
  options: {
    seconds: { type: "string", default: "60" },
    trials: { type: "string", default: "5" },
    targets: { type: "string", default: Object.keys(TARGETS).join() },
    fuzzers: { type: "string", default: "bunny,libfuzzer,afl++" },
    cores: { type: "string", default: String(availableParallelism() - 1) },
    asan: { type: "boolean", default: false },
    // No seeds and no dictionary.
    bare: { type: "boolean", default: false },
    ablate: { type: "boolean", default: false },
    json: { type: "string", default: join(CACHE, "race.json") },
  },
});
const seconds = Number(flags.seconds);
const targets = flags.targets.split(",");
const fuzzers = flags.ablate ? ["bunny-whole", ...ABLATED] : flags.fuzzers.split(",");
const peers = fuzzers.filter((fuzzer) => FUZZERS[fuzzer].isPeer);
// Judging each look at a corpus takes a while, and only a race with peers reports them.
const checkpoints = peers.length === 0 ? [] : [1 / 30, 1 / 10, 1 / 3, 2 / 3].map((part) => part * seconds);

function buildAll() {
  const builds = ["judge", ...fuzzers.flatMap((fuzzer) => FUZZERS[fuzzer].builds)];
  const programOf = (name, target) =>
    build(name, target, sourceArguments(target), { sanitize: flags.asan && name !== "judge" });
  return new Map(
    targets.flatMap((target) => [...new Set(builds)].map((name) => [`${target} ${name}`, programOf(name, target)])),
  );
}

function race(programs, folder) {
  return onCores(flags.cores, everyTrial(Number(flags.trials), targets, fuzzers), async (job, core) => {
    const { seed, target, fuzzer: name } = job;
    const fuzzer = FUZZERS[name];
    const trial = await runTrial({
      ...{ fuzzer, seconds, seed, core, checkpoints },
      ...(flags.bare ? {} : { seeds: seedsOf(target), dictionary: dictionaryOf(target) }),
      programs: fuzzer.builds.map((build) => programs.get(`${target} ${build}`)),
      folder: join(folder, `${target}-${name}-${seed}`),
    });
    if (!fuzzer.restarts && trial.status !== 0 && !/finding/.test(trial.log))
      throw new Error(`${name} failed:\n${trial.log}`);
    const rate = fuzzer.runs(trial.out, trial.log) / trial.elapsed;
    console.error(`${target}, ${name}, trial ${seed}: ${whole(rate)} runs/s`);
    return { ...job, ...trial, rate };
  });
}

async function judge(programs, { seed, target, fuzzer, rate, megabytes, memory, snapshots, out }) {
  const program = programs.get(`${target} judge`);
  const [branches] = await coveredBranches(program, [filesIn(FUZZERS[fuzzer].corpus(out))]);
  const progress = [...(await coveredBranches(program, snapshots)), branches];
  return { seed, target, fuzzer, rate, megabytes, memory, branches, progress };
}

function report(results) {
  const trialsOf = (target, fuzzer) => results.filter((result) => result.target === target && result.fuzzer === fuzzer);
  const middle = (target, fuzzer, read) => median(trialsOf(target, fuzzer).map(read));
  const table = (title, cell) =>
    printTable(title, [
      ["Target", ...fuzzers],
      ...targets.map((target) => [target, ...fuzzers.map((fuzzer) => cell(target, fuzzer))]),
    ]);
  console.log(
    `${flags.trials} trials of ${seconds} s${flags.asan ? " under AddressSanitizer" : ""}; medians. ${machine()}.`,
  );
  if (flags.ablate) {
    const branches = (target, fuzzer) => middle(target, fuzzer, (trial) => trial.branches);
    const part = (target, fuzzer) => times(branches(target, fuzzer) / branches(target, fuzzers[0]));
    printTable("Branches covered with a technique left out, over the whole engine's", [
      ["Left out", ...targets],
      ...TECHNIQUES.map((name) => [name, ...targets.map((target) => part(target, `without-${name}`))]),
    ]);
    return;
  }
  table("Runs per second", (target, fuzzer) => whole(middle(target, fuzzer, (trial) => trial.rate)));
  table("Branches covered (lowest-highest)", (target, fuzzer) => {
    const all = trialsOf(target, fuzzer).map((trial) => trial.branches);
    return `${whole(median(all))} (${whole(Math.min(...all))}-${whole(Math.max(...all))})`;
  });
  table("Peak memory of the fuzzer's first process, MB", (target, fuzzer) =>
    whole(Math.max(...trialsOf(target, fuzzer).map((trial) => trial.megabytes))),
  );

  if (!peers.includes("libfuzzer")) return;
  for (const fuzzer of fuzzers.filter((name) => !peers.includes(name))) {
    const rows = targets.map((target) => {
      const best = Math.max(...peers.map((peer) => middle(target, peer, (trial) => trial.branches)));
      const reachedAt = [...checkpoints, seconds].find(
        (_, index) => middle(target, fuzzer, (trial) => trial.progress[index]) >= best,
      );
      const rate = middle(target, fuzzer, (trial) => trial.rate) / middle(target, "libfuzzer", (trial) => trial.rate);
      const early = middle(target, fuzzer, (trial) => trial.progress[1]) / best;
      return { target, rate, early, coverage: middle(target, fuzzer, (trial) => trial.branches) / best, reachedAt };
    });
    printTable(`${fuzzer} against its peers`, [
      [
        "Target",
        "Runs/s over libFuzzer's",
        "Branches over the better peer's",
        "In a tenth of the time",
        "Reaches that peer's total by",
      ],
      ...rows.map((row) => [
        row.target,
        times(row.rate),
        times(row.coverage),
        times(row.early),
        row.reachedAt ? `${+row.reachedAt.toFixed(1)} s` : "never",
      ]),
      [
        "Geometric mean",
        times(geometricMean(rows.map((row) => row.rate))),
        times(geometricMean(rows.map((row) => row.coverage))),
      ],
    ]);
  }
}

const programs = buildAll();
const folder = mkdtempSync(join(tmpdir(), "bunny-race-"));
try {
  const results = await onCores(flags.cores, await race(programs, folder), (trial) => judge(programs, trial));
  mkdirSync(CACHE, { recursive: true });
  writeFileSync(flags.json, JSON.stringify({ seconds: [...checkpoints, seconds], results }));
  report(results);
} finally {
  rmSync(folder, { recursive: true, force: true });
}
