import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { BUNNY, bunny, needs, run, stretched } from "../support/index.js";
import { buildHarness, buildProgram, fuzz } from "../support/programs.js";

const GUARD = "size > 3 && data[0] == 'b' && data[1] == 'u' && data[2] == 'g'";
const MAZE = `static volatile int sink;
  for (size_t i = 0; i + 1 < size; i += 2) switch (data[i]) {
    case 1: if (data[i + 1] > 200) sink++; break;
    case 2: if (data[i + 1] == 7) sink--; break;
    case 3: if (!strncmp((const char *)data + i + 1, "key", size - i - 1)) sink = 0; break;
  }`;

for (const compiler of ["gcc", "clang"]) {
  await t.test(
    `a read past the input's end becomes a small finding that replays (${compiler})`,
    needs(compiler),
    async (t) => {
      const built = buildHarness(t, `if (${GUARD}) sink = last(data, size);`, {
        before: "volatile int sink;\nstatic int last(const uint8_t *data, size_t size) { return data[size]; }\n",
        flags: ["-fsanitize=address"],
        compiler,
      });
      const { status, findings, stats, output, out } = fuzz(built, ["--runs", "5000000"]);
      t.equal(status, 1);
      t.match(findings, [
        { formatVersion: 1, kind: "heap-buffer-overflow", reproduced: 3, attempts: 3, input: /^bug.$/s },
      ]);
      t.same(
        findings[0].stack.map((frame) => [frame.function, frame.line]),
        [
          ["last", 2],
          ["LLVMFuzzerTestOneInput", 3],
        ],
      );
      t.match(stats, { formatVersion: 1, findings: 1 });
      t.match(output, /heap-buffer-overflow in last at .*target\.c:2/);
      t.match(readFileSync(join(findings[0].folder, "report.txt"), "utf8"), /allocated by thread/);
      t.match(readFileSync(join(out, "BUNNY.log"), "utf8"), /1 finding\./);
      t.same(readdirSync(out), [
        "BUNNY.log",
        "corpus",
        "coverage.json",
        "findings",
        "findings.sarif",
        "junit.xml",
        "stats.json",
      ]);

      const input = join(findings[0].folder, "input");
      t.match(bunny(["replay", input, "--", built.program]), { status: 1, output: /#0 0x\w+ in last .*target\.c:2/ });
      t.match(bunny(["replay", join(out, "corpus"), "--", built.program]), { status: 0, output: /none failed/ });
      t.match(run(built.program, [input]).stderr, /heap-buffer-overflow/, "the harness replays it by itself");
    },
  );
}

await t.test("a program with its own main crashes with a stack, without a sanitizer", async (t) => {
  const built = buildProgram(
    t,
    `int main(int argc, char **argv) {
    uint8_t data[8]; size_t size = fread(data, 1, 8, argc > 1 ? fopen(argv[1], "r") : stdin);
    if (${GUARD}) *(volatile int *)0 = 1;
    return 23; }`,
    { files: { "seeds/a": "bu.." } },
  );
  for (const args of [[], ["@@"]]) {
    rmSync(join(built.folder, "out"), { recursive: true, force: true });
    t.match(fuzz(built, ["--runs", "200000", "--seeds", "seeds"], args).findings, [
      { kind: "segmentation-fault", stack: [{ function: "main", line: 3 }] },
    ]);
  }
});

await t.test("failing seeds are findings, one for each bug", async (t) => {
  const body = `if (size == 0) return 0;
    assert(data[0] != 'a');
    assert(data[0] != 'b');
    if (data[0] == 'e') exit(0);
    if (data[0] == 'h') for (;;) {}`;
  const built = buildHarness(t, body, {
    files: Object.fromEntries(["a", "a2", "b", "e", "h"].map((seed) => [`seeds/${seed}`, seed])),
  });
  const flags = ["--runs", "6", "--seeds", "seeds", "--timeout", "200ms"];
  t.match(fuzz(built, flags), { status: 1, stats: { findings: 1 } }, "the first ends the campaign");
  const { findings } = fuzz(built, [...flags, "--keep-going"]);
  t.same(findings.map(({ kind, input }) => `${kind} ${input}`).sort(), [
    "assertion-failure a",
    "assertion-failure b",
    "exit e",
    "hang h",
  ]);
  t.match(findings.at(-1).replayCommand, "--timeout 200ms");
  t.same(readdirSync(join(built.folder, "seeds")), ["a", "a2", "b", "e", "h"]);
});

await t.test("a seed and a run count repeat a campaign, and a second campaign resumes", async (t) => {
  const built = buildHarness(t, MAZE);
  const first = fuzz(built, ["--runs", "200000"]);
  t.match(first, { status: 0, stats: { executions: 200000, findings: 0, sitesCovered: first.stats.sitesTotal } });
  for (const name of first.corpus)
    t.equal(
      createHash("sha1")
        .update(readFileSync(join(first.out, "corpus", name)))
        .digest("hex"),
      name,
    );
  rmSync(first.out, { recursive: true });
  t.same(fuzz(built, ["--runs", "200000"]).corpus, first.corpus);

  const resumed = fuzz(built, ["--runs", String(first.corpus.length)]);
  t.equal(resumed.stats.sitesCovered, first.stats.sitesCovered);
  t.same(resumed.corpus, first.corpus);
});

await t.test("--max-length bounds the inputs, and --dict supplies what no comparison shows", async (t) => {
  const body = `uint32_t hash = 0; if (size > 12) abort();
    for (size_t i = 0; i < size; i++) hash = (hash ^ data[i]) * 0x01000193u, hash ^= hash >> 15;
    if (size == 9 && hash == expected) __builtin_trap();`;
  const expected = [..."open\x00door"].reduce(
    (hash, c) => ((hash = Math.imul(hash ^ c.charCodeAt(0), 0x01000193)) ^ (hash >>> 15)) >>> 0,
    0,
  );
  const built = buildHarness(t, body, {
    before: `uint32_t expected = ${expected}u;`,
    files: { words: 'w="open\\x00door"\n' },
  });
  t.equal(fuzz(built, ["--runs", "100000", "--max-length", "12"]).status, 0);
  t.match(fuzz(built, ["--runs", "1000000", "--max-length", "12", "--dict", "words"]).findings, [
    { input: "open\x00door" },
  ]);
});

await t.test("the time box ends a campaign cleanly, even while an input hangs", async (t) => {
  const result = fuzz(buildHarness(t, "if (size > 0) pause();"), ["--time", `${stretched(4)}s`, "--timeout", "1h"]);
  t.match(result, { status: 0, output: /an input that may hang[^]*Time is up/ });
});

await t.test("SIGTERM saves the work and is no finding", async (t) => {
  const { folder, program } = buildHarness(t, MAZE);
  const child = spawn(process.execPath, [BUNNY, "fuzz", "--time", "0", "--", program], { cwd: folder });
  let output = "";
  child.stdout.on("data", (text) => (output += text).includes("runs/s") && !child.killed && child.kill());
  t.same(await once(child, "close"), [0, null]);
  t.match(output, /Interrupted after/);
  t.ok(readdirSync(join(folder, "bunny-out/target/corpus")).length > 0);
});
