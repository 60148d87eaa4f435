// Real command-line tools: main rerun in one process, beside a fork for each input, AFL++ and a harness.
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { isDeepStrictEqual, parseArgs } from "node:util";
import { BUNNY, run } from "../support/index.js";
import { outcomesOf } from "../support/reruns.js";
import { build } from "./builds.js";
import { geometricMean, machine, printTable, times, whole } from "./figures.js";
import { FUZZERS } from "./fuzzers.js";
import { TOOLS } from "./tool-targets.js";
import { filesIn } from "./trial.js";

const { values: flags } = parseArgs({
  options: {
    seconds: { type: "string", default: "10" },
    tools: { type: "string", default: Object.keys(TOOLS).join() },
    sanitizers: { type: "string", default: "address,none" },
    inputs: { type: "string", default: "2000" },
    core: { type: "string", default: "0" },
    "only-build": { type: "boolean", default: false },
  },
});
const folder = mkdtempSync(join(tmpdir(), "bunny-tools-"));

function pinned(command, env) {
  rmSync(join(folder, "out"), { recursive: true, force: true });
  return run("taskset", ["-c", flags.core, ...command], { cwd: folder, env });
}

function bunnyRate(program, args, ...options) {
  const limits = ["--time", `${flags.seconds}s`, "--seed", "1", "--keep-going", "--seeds", "seeds", "--out", "out"];
  const { status, output } = pinned([process.execPath, BUNNY, "fuzz", ...limits, ...options, "--", program, ...args]);
  if (status > 1) throw new Error(output);
  return FUZZERS.bunny.runs(join(folder, "out")) / flags.seconds;
}

function aflRate(program, args) {
  const suffix = args.join().match(/@@\.(\w+)/)?.[1];
  const options = ["-V", flags.seconds, "-i", "seeds", "-o", "out", ...(suffix ? ["-e", suffix] : [])];
  pinned(
    ["afl-fuzz", ...options, "--", program, ...args.map((word) => word.replace(/@@.*/, "@@"))],
    FUZZERS["afl++"].env,
  );
  return FUZZERS["afl++"].runs(join(folder, "out")) / flags.seconds;
}

/** The corpus, made up to the wanted number with its inputs cut short. */
function inputsFrom(corpus) {
  const whole = filesIn(corpus).map((path) => readFileSync(path));
  return Array.from({ length: Number(flags.inputs) }, (_, index) => {
    const input = whole[index % whole.length];
    return input.subarray(0, input.length - Math.floor(index / whole.length));
  });
}

async function compare(target, inputs) {
  const options = { folder: join(folder, "replay") };
  const forked = await outcomesOf(target, inputs, { ...options, alwaysForks: true });
  const forwards = await outcomesOf(target, inputs, options);
  const backwards = await outcomesOf(target, inputs.toReversed(), options);
  const isSame = (outcome, index) =>
    [forwards.outcomes[index], backwards.outcomes.at(-1 - index)].every((other) => isDeepStrictEqual(outcome, other));
  return [whole(forked.outcomes.filter(isSame).length), whole(forwards.reruns), forwards.whyForked ?? ""];
}

async function measure(name, sanitize) {
  const { args, harness, seed, parts } = TOOLS[name];
  const { main, library } = parts();
  const made = (how, source) => build(how, name.replace(" ", "-"), [source, ...library], { sanitize });
  const [program, afl, inMemory] = [
    made("tool-gcc", main),
    made("tool-afl", main),
    harness && made("bunny-gcc", harness),
  ];
  if (flags["only-build"]) return { name, cells: [] };
  writeFileSync(join(folder, "seeds/seed"), seed());
  const [aflRuns, fork, harnessRuns] = [
    aflRate(afl, args),
    bunnyRate(program, args, "--fork"),
    harness && bunnyRate(inMemory, []),
  ];
  const rerun = bunnyRate(program, args);
  const sameness = await compare({ program, args }, inputsFrom(join(folder, "out/corpus")));
  const ratios = [rerun / fork, rerun / aflRuns, harness && rerun / harnessRuns];
  return {
    name,
    ratios,
    cells: [...[rerun, fork, aflRuns].map(whole), ...ratios.map((ratio) => ratio && times(ratio)), ...sameness],
  };
}

try {
  mkdirSync(join(folder, "seeds"));
  for (const sanitizer of flags.sanitizers.split(",")) {
    const rows = [];
    for (const name of flags.tools.split(",")) rows.push(await measure(name, sanitizer === "address"));
    if (flags["only-build"]) continue;
    const means = [0, 1, 2].map((column) => times(geometricMean(rows.flatMap(({ ratios }) => ratios[column] ?? []))));
    printTable(`Sanitizer: ${sanitizer}. Runs/s over ${flags.seconds} s on one core. ${machine()}.`, [
      [
        "Tool",
        "Rerun",
        "Fork",
        "AFL++",
        "Over fork",
        "Over AFL++",
        "Over a harness",
        `Same, of ${flags.inputs}`,
        "Were rerun",
        "Fell back",
      ],
      ...rows.map(({ name, cells }) => [name, ...cells]),
      ["Geometric mean", "", "", "", ...means],
    ]);
  }
} finally {
  rmSync(folder, { recursive: true, force: true });
}
