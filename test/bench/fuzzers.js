// How each contestant is built and started, and where it leaves its corpus and its count of runs.
import { mkdirSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { TECHNIQUES } from "../../dist/engine/techniques.js";
import { packagePath } from "../../dist/paths.js";
import { BUNNY } from "../support/index.js";
import { MAX_LENGTH } from "./targets.js";

function bunny(build) {
  return {
    builds: [build],
    command: ({ programs: [program], seconds, seed, seeds, dictionary, out, untilCrash }) => [
      process.execPath,
      BUNNY,
      ...[
        "fuzz",
        ...(untilCrash ? [] : ["--keep-going"]),
        "--time",
        `${seconds}s`,
        "--seed",
        seed,
        "--max-length",
        MAX_LENGTH,
      ],
      ...(dictionary ? ["--dict", dictionary] : []),
      ...["--seeds", seeds, "--out", out, "--", program],
    ],
    corpus: (out) => join(out, "corpus"),
    foundCrash: (_, status) => status === 1,
    runs: (out) => JSON.parse(readFileSync(join(out, "stats.json"), "utf8")).executions,
  };
}

/** Like its peers, it leaves a crashing input as it was found. */
function bunnyWithout(...without) {
  return {
    ...bunny("bunny-gcc"),
    command: ({ programs: [program], seconds, seed, seeds, dictionary, out, untilCrash }) => [
      process.execPath,
      packagePath("test/bench/without.js"),
      JSON.stringify({
        program,
        seed,
        out,
        timeMs: seconds * 1000,
        seeds: [seeds],
        dictionaries: dictionary ? [dictionary] : [],
        maxLength: MAX_LENGTH,
        keepGoing: !untilCrash,
        engine: { without },
        triage: { keepsInputs: true },
      }),
    ],
  };
}

function libfuzzer(...flags) {
  return {
    builds: ["libfuzzer"],
    isPeer: true,
    // It dies with its target, so a crash or a hang would otherwise cost it the rest of the race.
    restarts: true,
    command({ programs: [program], seconds, seed, seeds, dictionary, out }) {
      mkdirSync(join(out, "corpus"), { recursive: true });
      return [
        program,
        ...[`-max_total_time=${seconds}`, `-seed=${seed}`, `-max_len=${MAX_LENGTH}`, "-timeout=1", "-detect_leaks=0"],
        ...(dictionary ? [`-dict=${dictionary}`] : []),
        ...["-print_final_stats=1", "-verbosity=0", `-artifact_prefix=${out}/`, ...flags, join(out, "corpus"), seeds],
      ];
    },
    corpus: (out) => join(out, "corpus"),
    foundCrash: (out) => readdirSync(out).some((name) => name.startsWith("crash-")),
    runs: (_, log) =>
      [...log.matchAll(/number_of_executed_units: (\d+)/g)].reduce((sum, [, runs]) => sum + Number(runs), 0),
  };
}

export const ABLATED = TECHNIQUES.map((technique) => `without-${technique}`);

export const FUZZERS = {
  bunny: bunny("bunny-gcc"),
  "bunny-whole": bunnyWithout(),
  "bunny-clang": bunny("bunny-clang"),
  "bunny-no-dictionary": {
    ...bunny("bunny-gcc"),
    command: (trial) => FUZZERS.bunny.command({ ...trial, dictionary: undefined }),
  },
  ...Object.fromEntries(TECHNIQUES.map((technique, index) => [ABLATED[index], bunnyWithout(technique)])),
  libfuzzer: libfuzzer(),
  "libfuzzer-value-profile": libfuzzer("-use_value_profile=1"),
  "afl++": {
    builds: ["afl", "afl-cmplog"],
    isPeer: true,
    env: { AFL_NO_UI: "1", AFL_NO_AFFINITY: "1", AFL_SKIP_CPUFREQ: "1", AFL_I_DONT_CARE_ABOUT_MISSING_CRASHES: "1" },
    command: ({ programs: [program, cmplog], seconds, seed, seeds, dictionary, out }) => [
      "afl-fuzz",
      ...(dictionary ? ["-x", dictionary] : []),
      ...["-V", seconds, "-s", seed, "-G", MAX_LENGTH, "-i", seeds, "-o", out, "-c", cmplog, "--", program],
    ],
    corpus: (out) => join(out, "default/queue"),
    foundCrash: (out) => readdirSync(join(out, "default/crashes")).length > 0,
    runs: (out) => Number(/execs_done *: (\d+)/.exec(readFileSync(join(out, "default/fuzzer_stats"), "utf8"))[1]),
  },
};
