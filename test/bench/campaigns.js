// What the parts around the search cost: jobs, named targets, the time box, large corpora and long campaigns.
// Usage: campaigns.js [jobs | named | shallow | box | seeds | soak]...
import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { Random } from "../../dist/engine/random.js";
import { BUNNY, BUNNY_CC, mustRun } from "../support/index.js";
import { childrenOf } from "../support/processes.js";
import { build } from "./builds.js";
import { machine, median, printTable, times, whole } from "./figures.js";
import { seedsOf, sourceArguments } from "./targets.js";

const folder = mkdtempSync(join(tmpdir(), "bunny-campaigns-"));
const HEADERS = "#include <bunny.h>\n#include <stdint.h>\n#include <stdlib.h>\n#include <unistd.h>\n";
const TINY =
  "(const uint8_t *data, size_t size) { static volatile int sink; if (size > 3 && data[3] == 7) sink++; return 0; }";

function harnessOf(name, source, options) {
  writeFileSync(join(folder, `${name}.c`), HEADERS + source);
  return build("bunny-gcc", name, ["-g", join(folder, `${name}.c`)], options);
}

function seedsOf(target) {
  mkdirSync(join(folder, target), { recursive: true });
  cpSync(seedsOf(target), join(folder, target), { recursive: true });
  return ["--seeds", join(folder, target)];
}

function statusOf(pid, field) {
  try {
    return Number(new RegExp(`${field}:\\s*(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1]) / 1024;
  } catch {
    return 0;
  }
}

/** `watch` is given the engine's process, and runs beside it. */
async function campaign(program, flags, { env, watch, out = join(folder, "out") } = {}) {
  rmSync(out, { recursive: true, force: true });
  const began = performance.now();
  const child = spawn(process.execPath, [BUNNY, "fuzz", "--keep-going", "--out", out, ...flags, "--", program], {
    env: { ...process.env, ...env },
    stdio: "ignore",
  });
  let megabytes = 0;
  const timer = setInterval(() => (megabytes = Math.max(megabytes, statusOf(child.pid, "VmHWM"))), 20);
  const [[status]] = await Promise.all([once(child, "exit"), watch?.(child)]);
  clearInterval(timer);
  const seconds = (performance.now() - began) / 1000;
  return { status, seconds, megabytes, ...JSON.parse(readFileSync(join(out, "stats.json"), "utf8")) };
}

/** The two take turns, so that a slow spell of the machine falls on both. */
async function pairs(count, one, other) {
  const rates = [[], []];
  for (let pair = 0; pair < count; pair++)
    for (const [side, run] of [one, other].entries())
      rates[side].push((await run(String(pair + 1))).executionsPerSecond);
  const ratios = rates[1].map((rate, pair) => rate / rates[0][pair]);
  return [
    ...rates.map((all) => whole(median(all))),
    `${times(median(ratios))} (${times(Math.min(...ratios))}-${times(Math.max(...ratios))})`,
  ];
}

const MEASURES = {
  async jobs() {
    const rows = [];
    for (const target of ["jsmn", "duktape"]) {
      const program = build("bunny-gcc", target, sourceArguments(target));
      const run = (jobs, out) => (seed) =>
        campaign(program, [...seedsOf(target), "--time", "12s", "--seed", seed, "--jobs", jobs], { out });
      // Two campaigns that share nothing show how much the machine's second core is worth.
      const apart = async (seed) => {
        const both = await Promise.all(["left", "right"].map((name) => run("1", join(folder, name))(seed)));
        return { executionsPerSecond: both[0].executionsPerSecond + both[1].executionsPerSecond };
      };
      rows.push([`${target}, two jobs`, ...(await pairs(3, run("1"), run("2")))]);
      rows.push([`${target}, two campaigns`, ...(await pairs(3, run("1"), apart))]);
    }
    printTable("Runs per second, medians of 3 pairs of 12 s", [["Target", "One job", "Both cores", "Ratio"], ...rows]);
  },

  async named() {
    const bare = harnessOf("bare", `int LLVMFuzzerTestOneInput${TINY}`);
    const named = harnessOf("named", `static int run${TINY}\nBUNNY_FUZZ_TARGET(NULL, run, Tiny)`);
    const run = (program) => (seed) => campaign(program, ["--time", "2s", "--seed", seed], { env: { FUZZER: "Tiny" } });
    printTable("Runs per second of a harness that does next to nothing, medians of 7 pairs of 2 s", [
      ["Bare", "Named", "Ratio"],
      await pairs(7, run(bare), run(named)),
    ]);
  },

  async shallow() {
    const rows = [];
    for (const [name, bug, sanitize] of [
      ["abort", "abort()", false],
      ["overflow", "sink = data[size]", true],
    ]) {
      const source = `int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) { static volatile int sink; static int is_on = -1; unsigned sum = 0;
        if (is_on < 0) is_on = getenv("BUG") != 0;
        for (size_t i = 0; i < size; i++) sum += data[i];
        if (sum % 2 && is_on) ${bug};
        return 0; }`;
      const program = harnessOf(name, source, { sanitize });
      const run = (env) => (seed) => campaign(program, ["--time", "4s", "--seed", seed], { env });
      rows.push([name, ...(await pairs(1, run({}), run({ BUG: "1" })))]);
    }
    printTable("Runs per second when every second run fails", [["Bug", "Without it", "With it", "Ratio"], ...rows]);
  },

  async box() {
    const stuck = harnessOf(
      "stuck",
      "int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) { if (size > 1) for (;;) pause(); return 0; }",
    );
    const slow = harnessOf(
      "slow",
      "int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) { usleep(900000); return 0; }",
    );
    const sqlite = build("bunny-gcc", "sqlite", sourceArguments("sqlite"));
    const part = Array.from(
      { length: 1000 },
      (_, n) => `__attribute__((used)) static int f${n}(int a, int b) { if (a > ${n}) { if (b == 7) b++; } return b; }`,
    );
    writeFileSync(join(folder, "part.c"), part.join("\n"));
    writeFileSync(join(folder, "tiny.c"), `${HEADERS}int LLVMFuzzerTestOneInput${TINY}`);
    mustRun(BUNNY_CC, ["-c", "part.c"], { cwd: folder });
    const large = (copies) => {
      mustRun(BUNNY_CC, ["-fsanitize=fuzzer", "tiny.c", ...Array(copies).fill("part.o"), "-o", `large-${copies}`], {
        cwd: folder,
      });
      return join(folder, `large-${copies}`);
    };
    const rows = [];
    for (const [name, program, seconds, ...flags] of [
      ["A hang", stuck, 2],
      ["A hang, two jobs", stuck, 2, "--jobs", "2"],
      ["A hang under --timeout 1h", stuck, 2, "--timeout", "1h"],
      ["Slow inputs", slow, 2],
      ["SQLite", sqlite, 3],
      ["600,000 sites", large(200), 2],
      ["3,000,000 sites", large(1000), 2],
    ])
      rows.push([
        name,
        `${((await campaign(program, ["--time", String(seconds), ...flags])).seconds - seconds).toFixed(2)} s`,
      ]);
    printTable("Time past the box", [["Target", "Overrun"], ...rows]);
  },

  async seeds() {
    const program = build("bunny-gcc", "jsmn", sourceArguments("jsmn"));
    const [seeds, random, rows] = [join(folder, "many"), new Random(1), []];
    mkdirSync(seeds);
    let made = 0;
    for (const count of [1, 10_000, 100_000]) {
      for (; made < count; made++)
        writeFileSync(join(seeds, String(made)), Array.from({ length: 200 }, () => random.pick('{}[]":, a1')).join(""));
      const { seconds, megabytes } = await campaign(program, ["--seeds", seeds, "--runs", String(count)]);
      rows.push([whole(count), `${seconds.toFixed(2)} s`, whole(megabytes)]);
    }
    printTable("Running every seed once", [["Seeds", "Time", "Engine's peak, MB"], ...rows]);
  },

  async soak() {
    const rows = [];
    const watch = async ({ pid }) => {
      for (let minute = 1; minute < 20; minute += 2) {
        await setTimeout(minute === 1 ? 60_000 : 120_000);
        const [server] = childrenOf(pid);
        const descriptors = (id) => readdirSync(`/proc/${id}/fd`).length;
        rows.push(
          [
            minute,
            whole(statusOf(pid, "VmRSS")),
            descriptors(pid),
            whole(statusOf(server, "VmRSS")),
            descriptors(server),
          ].map(String),
        );
      }
    };
    const { executions, findings, repeatedFailures } = await campaign(
      build("bunny-gcc", "stb_image", sourceArguments("stb_image")),
      [...seedsOf("stb_image"), "--time", "20m"],
      { watch },
    );
    printTable(
      `stb_image for 20 minutes: ${whole(executions)} runs, ${findings} findings, ${whole(repeatedFailures)} repeats`,
      [["Minute", "Engine, MB", "Its descriptors", "Server, MB", "Its descriptors"], ...rows],
    );
  },
};

try {
  console.log(`${machine()}.`);
  for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(MEASURES)) await MEASURES[name]();
} finally {
  rmSync(folder, { recursive: true });
}
