import { mkdirSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { nameOfInput } from "../../dist/store/input-files.js";
import { BUNNY_CC, long, mustRun, needs, run, scratch, stretched } from "../support/index.js";
import { start } from "../support/processes.js";
import { contentsOf } from "../support/programs.js";

const home = scratch(t, {
  "harness.c": `#include <stdio.h>\n#include <stdlib.h>\n#include <string.h>\n#include <unistd.h>
    static volatile unsigned sink; static void *volatile kept;
    int LLVMFuzzerTestOneInput(const unsigned char *data, size_t size) {
      if (getenv("TALK")) { printf("to stdout\\n"); fflush(stdout); fputs("to stderr\\n", stderr); }
      if (getenv("STRICT")) for (size_t i = 0; i < size; i++) if (data[i] > 126 || data[i] < 9 || size > 5) abort();
      if (size == 0) return 0;
      if (data[0] == 'a') sink++;
      if (data[0] == 'b') sink--;
      if (!getenv("BUGS")) return 0;
      if (memchr(data, '!', size)) abort();
      switch (data[0]) {
      case 'o': sink = data[size]; break;
      case 's': *(volatile int *)8 = 1; break;
      case 'l': kept = malloc(9); kept = 0; break;
      case 't': for (;;) sink++;
      case 'm': kept = malloc(300 << 20); free(kept); break;
      case 'g': for (;;) { kept = malloc(1 << 20); memset(kept, 1, 1 << 20); usleep(2000); }
      case 'e': exit(0);
      case 'w': *(volatile unsigned char *)data = 0;
      }
      return 0; }`,
});
const FLAGS = ["-g", "-O1", "-fsanitize=fuzzer,address", "harness.c", "-o"];
mustRun(BUNNY_CC, [...FLAGS, "bunny"], { cwd: home, env: { BUNNY_CC: "gcc" } });

function inFolder(t, files, program, args, env) {
  const cwd = scratch(t, files);
  mkdirSync(join(cwd, "corpus"), { recursive: true });
  return { cwd, ...run(join(home, program), args, { cwd, env }) };
}

/** What scripts look for, with the numbers that are bound to differ taken out. */
const PARSED = [
  /^INFO: Seed: \d+$/m,
  /^INFO: Loaded \d+ modules +\(\d+ inline 8-bit counters\)/m,
  /^#\d+\tINITED cov: \d+ ft: \d+ corp: \d+\/\d+b .*exec\/s: \d+ rss: \d+Mb/m,
  /^#\d+\tDONE {3}cov: \d+ ft: \d+ corp: \d+\/\d+b .*exec\/s: \d+ rss: \d+Mb/m,
  /^Done (\d+) runs in \d+ second\(s\)$/m,
  /==\d+== ?ERROR: (\w+: (?:out-of-memory \((?:malloc\(\d+\)|used:)|timeout after|fuzz target [a-z ]+|deadly signal|[\w-]+))/,
  /^SUMMARY: (\w+: (?:\d+ byte|[a-zA-Z-]+(?: signal| target exited)?))/m,
  /(artifact_prefix='.*'; Test unit written to .*)/,
  /^(Base64: .*)/m,
  /^(Running: .*)/m,
  /^(Executed .*) in \d+ ms$/m,
  /^(MERGE-OUTER: \d+ new files) with \d+ new features added; \d+ new coverage edges$/m,
  /^(MERGE-OUTER: \d+ files, \d+ in the initial corpus)/m,
  /^(WARNING: unrecognized flag '.*')/m,
  /^(ERROR: The required directory .*)/m,
  ...[
    "number_of_executed_units",
    "average_exec_per_sec",
    "new_units_added",
    "slowest_unit_time_sec",
    "peak_rss_mb",
  ].map((name) => new RegExp(`^(stat::${name}: +)\\d+$`, "m")),
];

await long(t).test("libFuzzer and Bunny answer alike", needs("clang"), async (t) => {
  mustRun("clang", [...FLAGS, "libfuzzer"], { cwd: home });
  const LIMITS = ["-rss_limit_mb=200", "-seed=1", "-runs=20"];
  const bugs = {
    abort: "x!",
    overflow: "o",
    segv: "s",
    leak: "l",
    timeout: "t",
    malloc: "m",
    growth: "g",
    exit: "e",
    write: "w",
  };
  const cases = [
    ...Object.entries(bugs).flatMap(([name, input]) => {
      const limits = [...LIMITS, `-timeout=${name === "timeout" ? 1 : 100}`];
      return [
        [`${name} in a seed`, { "corpus/seed": input }, [...limits, "corpus"], { BUGS: "1" }],
        [`${name} in a replay`, { input }, [...limits, "input"], { BUGS: "1" }],
      ];
    }),
    ["a clean run", {}, ["-seed=1337", "-runs=4", "-print_final_stats=1", "-no_such=1", "--own"]],
    ["the corpus alone", { "corpus/a": "a", "corpus/b": "b" }, ["corpus", "-runs=0"]],
    ["a clean replay", { one: "a", two: "b" }, ["one", "two"]],
    [
      "a leak that is not looked for",
      { input: "l" },
      ["-detect_leaks=0", "input"],
      { BUGS: "1", ASAN_OPTIONS: "detect_leaks=0" },
    ],
    ["a prefix", { "corpus/seed": "!", "art/.keep": "" }, ["-artifact_prefix=art/x-", "corpus"], { BUGS: "1" }],
    ["an exact path", { "corpus/seed": "!" }, ["-exact_artifact_path=here", "corpus"], { BUGS: "1" }],
    ["a missing folder", {}, ["absent"]],
    ["a merge", { "corpus/old": "a", "new/1": "a", "new/2": "b", "new/3": "bb" }, ["-merge=1", "corpus", "new"]],
  ];
  for (const [name, files, args, env] of cases) {
    const [theirs, ours] = ["libfuzzer", "bunny"].map((program) => {
      const { cwd, status, stderr } = inFolder(t, files, program, args, env);
      // The first four are those of a campaign that ran to its end.
      const from = stderr.includes("\nDone ") ? 0 : 4;
      const lines = PARSED.slice(from).flatMap(
        (pattern) => pattern.exec(stderr)?.toSpliced(0, 1, pattern.source.slice(0, 20)).join(" ") ?? [],
      );
      return { status, files: readdirSync(cwd, { recursive: true }).sort(), lines };
    });
    t.same(ours, theirs, name);
  }
});

const ours = (t, files, args, env) => inFolder(t, files, "bunny", args, env);

await t.test("new inputs go to the first folder, and nothing else is left", async (t) => {
  const { cwd, status, stderr } = ours(t, { "more/z": "z", words: '"zzz"\n' }, [
    `-max_total_time=${stretched(1)}`,
    "-dict=words",
    "corpus",
    "more",
  ]);
  t.match({ status, stderr }, { status: 0, stderr: /\tNEW {4}cov: / });
  t.same([readdirSync(cwd), readdirSync(join(cwd, "more"))], [["corpus", "more", "words"], ["z"]]);
  t.ok(contentsOf(join(cwd, "corpus")).includes("a"));
  t.match(ours(t, {}, ["-dict=absent"]), { status: 1, stderr: /ERROR: Cannot read the dictionary absent/ });
  t.match(ours(t, {}, ["-runs=many"]), { status: 1, stderr: /-runs=many is not a number/ });
  t.match(ours(t, {}, ["-artifact_prefix=absent/"]), { status: 1, stderr: /required directory "absent\/"/ });
  t.match(run(join(home, "bunny"), [], { env: { PATH: "/absent" } }), { status: 1, stderr: /Fuzzing needs Node/ });
});

await t.test("-only_ascii and -max_len bound what is made", async (t) => {
  const status = (...flags) =>
    ours(t, { "corpus/long": "a long seed" }, ["-runs=30000", ...flags, "corpus"], { STRICT: "1" }).status;
  t.same([status("-only_ascii=1", "-max_len=5"), status("-max_len=5"), status("-only_ascii=1")], [0, 77, 77]);
});

await t.test("-close_fd_mask", async (t) => {
  for (const args of [["-runs=2"], ["input"]]) {
    const heard = (mask) =>
      ours(t, { input: "x" }, [`-close_fd_mask=${mask}`, ...args], { TALK: "1" }).output.match(
        /to std\w+|Done|Executed/g,
      );
    const last = args[0] === "input" ? "Executed" : "Done";
    t.same(
      [0, 1, 2, 3].map((mask) => [...new Set(heard(mask))]),
      [["to stdout", "to stderr", last], ["to stderr", last], ["to stdout", last], [last]],
    );
  }
});

await t.test("-minimize_crash", async (t) => {
  const { cwd, status } = ours(t, { input: "well! then" }, ["-minimize_crash=1", "-runs=1000", "input"], { BUGS: "1" });
  t.same([status, readFileSync(join(cwd, `minimized-from-${nameOfInput("well! then")}`), "utf8")], [0, "!"]);
  t.match(ours(t, { input: "fine" }, ["-minimize_crash=1", "input"]), { status: 1, stderr: /did not crash/ });
});

await t.test("-jobs, -workers and -fork", async (t) => {
  const jobs = ours(t, {}, ["-jobs=3", "-workers=2", "-runs=2000", "corpus"]);
  t.same(
    [jobs.status, readdirSync(jobs.cwd), jobs.stderr.match(/Job \d exited with exit code 0/g).length],
    [0, ["corpus", "fuzz-0.log", "fuzz-1.log", "fuzz-2.log"], 3],
  );
  t.equal(ours(t, { "corpus/a": "!" }, ["-jobs=1", "corpus"], { BUGS: "1" }).status, 1);

  const seeds = { "corpus/1": "m", "corpus/2": "x!" };
  const forked = (...flags) =>
    ours(t, seeds, ["-fork=2", "-runs=2", "-rss_limit_mb=200", ...flags, "corpus"], { BUGS: "1" });
  t.match(
    forked(),
    { status: 77, stderr: /^#\d+: cov: \d+ .*oom\/timeout\/crash: 1\/0\/1 /m },
    "running out of memory does not end it",
  );
  t.equal(forked("-ignore_crashes=1").status, 0);
  t.equal(forked("-ignore_ooms=0").status, 71);
});

await t.test("signals", async (t) => {
  for (const [signal, status] of [
    ["SIGINT", 72],
    ["SIGUSR1", 0],
  ]) {
    const running = start(t, join(home, "bunny"), [], { cwd: home });
    await running.says(/INITED/);
    t.equal((await running.stop(signal)).status, status, signal);
  }
});
