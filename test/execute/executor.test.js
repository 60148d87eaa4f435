import { existsSync, readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import t from "tap";
import { Corpus } from "../../dist/engine/corpus.js";
import { Evaluator } from "../../dist/engine/evaluator.js";
import { PROTOCOL } from "../../dist/execute/addon.js";
import { Executor } from "../../dist/execute/executor.js";
import { gatesFor, RECORD } from "../../dist/execute/gates.js";
import { PROBE_KINDS } from "../../dist/rewrite/site-table.js";
import { stretched } from "../support/index.js";
import { buildHarness, buildProgram } from "../support/programs.js";

function open(t, { folder, program }, limits = {}) {
  const target = { program, args: [], timeoutMs: 60_000, memoryLimitBytes: 0, ...limits };
  const executor = new Executor(target, { purpose: "fuzz", temporaryFolder: join(folder, "tmp") });
  t.teardown(() => executor.close());
  return executor;
}

/** Runs all the inputs, going on after each fault. */
async function runAll(executor, inputs, options) {
  executor.batch.clear();
  for (const input of inputs) executor.batch.add(Buffer.from(input));
  const outcome = { finds: [], faults: [] };
  for (let next = 0; next < inputs.length;) {
    const result = await executor.run(next, options);
    next = result.next;
    outcome.finds.push(...result.finds.map((find) => inputs[find.input]));
    if (result.fault) outcome.faults.push([inputs[next - 1], result.fault.cause]);
  }
  return outcome;
}

const BEHAVIOUR = `
  static volatile unsigned sink;
  if (size == 0) return 0;
  switch (data[0]) {
    case 'a': sink++; break;
    case 'b': sink--; break;
    case 'c': abort();
    case 'h': for (;;) sink++;
    case 's': { sigset_t all; sigfillset(&all); sigprocmask(SIG_BLOCK, &all, 0); sleep(1000); }
    case 'm': { char *volatile block = malloc(80 << 20); memset(block, 1, 80 << 20); free(block); break; }
  }`;
const MAIN = (read) =>
  `int main(int argc, char **argv) { uint8_t data[64]; size_t size = fread(data, 1, 64, ${read}); ${BEHAVIOUR} }`;
const THREAD = `#include <pthread.h>
  static void *idle(void *unused) BunnySkip { for (;;) pause(); }
  __attribute__((constructor)) static void start(void) BunnySkip { pthread_t thread; pthread_create(&thread, 0, idle, 0); }`;

const TARGETS = {
  harness: (t) => [buildHarness(t, BEHAVIOUR)],
  "harness with a thread": (t) => [buildHarness(t, BEHAVIOUR, { before: THREAD })],
  stdin: (t) => [buildProgram(t, MAIN("stdin"))],
  "stdin, statically linked": (t) => [buildProgram(t, MAIN("stdin"), { flags: ["-static"] })],
  "stdin with a thread": (t) => [buildProgram(t, THREAD + MAIN("stdin"))],
  file: (t) => [buildProgram(t, MAIN('fopen(argv[1] + 5, "r")')), { args: ["--in=@@"] }],
};

for (const [name, build] of Object.entries(TARGETS)) {
  await t.test(name, async (t) => {
    const [built, settings] = build(t);
    const executor = open(t, built, {
      timeoutMs: stretched(1000),
      memoryLimitBytes: name.includes("thread") ? 0 : 50 << 20,
      ...settings,
    });
    t.same(
      await runAll(executor, ["aaaa", "a", "c", "", "c", "b", "b"]),
      {
        finds: ["aaaa", "", "b"],
        faults: [
          ["c", "death"],
          ["c", "death"],
        ],
      },
      "reports each novelty once, blames the right input, and runs the rest",
    );
    executor.target.timeoutMs = 150;
    t.same(
      (await runAll(executor, ["h", "s"])).faults,
      [
        ["h", "timeout"],
        ["s", "timeout"],
      ],
      "ends a loop, and a sleep with signals blocked",
    );
    executor.target.timeoutMs = 60_000;
    t.same(await runAll(executor, ["a", "z"]), { finds: ["z"], faults: [] }, "remembers coverage across restarts");
    if (executor.target.memoryLimitBytes === 0) return;
    t.same((await runAll(executor, ["a", "m", "b"])).faults, [["m", "memory"]], "sees a short spike in memory");
  });
}

await t.test("a count is new only when it passes the highest band so far", async (t) => {
  const executor = open(t, buildHarness(t, "for (volatile size_t i = 0; i < size; i++) {}"));
  const { finds } = await runAll(
    executor,
    [1, 2, 1, 5, 3, 6, 64, 71, 72, 128, 143].map((length) => "x".repeat(length)),
  );
  t.same(
    finds.map((input) => input.length),
    [1, 2, 5, 6, 64, 72, 128],
  );
});

await t.test("every counter is seen and cleared, wherever it lies in the scan's vectors", async (t) => {
  for (const count of [70, 250]) {
    const cases = Array.from({ length: count }, (_, label) => `case ${label}: sink = ${label}; break;`).join("\n");
    const executor = open(t, buildHarness(t, `static volatile unsigned sink; switch (data[0]) { ${cases} }`));
    executor.batch.clear();
    for (let label = 0; label < 2 * count; label++) executor.batch.add(Uint8Array.of(label % count));
    const { finds } = await executor.run();
    t.same(
      finds.map((find) => [find.input, find.touched.length]),
      Array.from({ length: count }, (_, input) => [input, 1]),
    );
  }
});

await t.test("a program's coverage counts however it ends, and its children do not outlive the run", async (t) => {
  const built = buildProgram(
    t,
    `int main(void) {
    int c = getchar();
    if (c == '_') _exit(3);
    if (c == 'e') execlp("true", "true", NULL);
    if (c == 'd') { pid_t child = fork(); if (child == 0) { setsid(); pause(); } fprintf(fopen(getenv("PID_FILE"), "w"), "%d", child); }
  }`,
  );
  process.env.PID_FILE = join(built.folder, "pid");
  t.same(await runAll(open(t, built), ["x", "_", "e", "d"]), { finds: ["x", "_", "e", "d"], faults: [] });
  t.notOk(existsSync(`/proc/${readFileSync(process.env.PID_FILE, "utf8")}`));
});

await t.test("the ring loses nothing when a run fills it many times over", async (t) => {
  const executor = open(
    t,
    buildHarness(t, "for (int i = 0; i < 100000; i++) take(i);", {
      before: "__attribute__((noinline)) void take(int n) {}",
    }),
  );
  await executor.start();
  const { artifact } = executor;
  const gates = gatesFor(artifact, (site) =>
    site.kind === "enter" && artifact.functions[site.function].name === "take" ? RECORD : 0,
  );
  const seen = [];
  await runAll(executor, ["a", "b"], {
    gates,
    listener: { input: (index) => seen.push(`input ${index}`), values: (event) => seen.push(event.low(0)) },
  });
  const count = Array.from({ length: 100000 }, (_, index) => index);
  t.ok(seen.join() === ["input 0", ...count, "input 1", ...count].join());
});

t.equal(PROTOCOL.PROBE_KINDS, PROBE_KINDS.length, "the runtime and the rewriter know the same kinds of probe");

await t.test("a lazy scan credits new code to the inputs that reached it", async (t) => {
  const cases = Array.from({ length: 1000 }, (_, index) => `case ${index}: sink += ${index}; break;`).join("\n");
  const body = `static volatile unsigned sink; char text[8] = {0};
    memcpy(text, data, size < 7 ? size : 7);
    switch (atoi(text)) { ${cases} case 1000: abort(); }`;
  const executor = open(t, buildHarness(t, body));
  await runAll(executor, ["0"]);
  const inputs = Array.from(
    { length: 200 },
    (_, index) => ({ 5: "1", 40: "500", 63: "999", 199: "700" })[index] ?? "0",
  );
  t.same(await runAll(executor, inputs, { lazy: true }), { finds: ["1", "500", "999", "700"], faults: [] });
  t.same(await runAll(executor, inputs, { lazy: true }), { finds: [], faults: [] });
  t.same((await runAll(executor, ["0", "1000", "300"], { lazy: true })).faults, [["1000", "death"]]);
});

await t.test("a target may use every core, though it is bound to one between its runs", async (t) => {
  const check = `unsigned long mask[16] = {0}; int cores = 0; syscall(SYS_sched_getaffinity, 0, sizeof mask, mask);
    for (int i = 0; i < 16; i++) cores += __builtin_popcountl(mask[i]);
    if (cores < ${availableParallelism()}) abort();`;
  const before = "#include <sys/syscall.h>\n";
  for (const built of [buildHarness(t, check, { before }), buildProgram(t, `${before}int main(void) { ${check} }`)]) {
    const executor = open(t, built);
    const faults = [];
    for (let batch = 0; batch < 30; batch++) faults.push(...(await runAll(executor, ["a", "b", "c"])).faults);
    t.same(faults, []);
  }
});

await t.test("with a limit on runs, inputs have a nominal cost until one times out", async (t) => {
  const evaluator = new Evaluator(open(t, buildHarness(t, BEHAVIOUR), { timeoutMs: 500 }), new Corpus(), {
    runs: 100,
    signal: new AbortController().signal,
    onFault: async () => {},
  });
  const costs = [];
  for (const input of "achh") {
    evaluator.batch.add(Buffer.from(input));
    costs.push((await evaluator.evaluate()).nanoseconds);
  }
  t.same(
    costs.map((cost) => cost === costs[0]),
    [true, true, true, false],
  );
});
