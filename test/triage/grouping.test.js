import t from "tap";
import { long, stretched } from "../support/index.js";
import { buildHarness, fuzz, seedFiles } from "../support/programs.js";

const places = (findings) =>
  findings
    .map(
      ({ kind, stack }) =>
        `${kind} ${stack
          .map((frame) => frame.function)
          .slice(0, 2)
          .join(" ")}`,
    )
    .sort();

await t.test("three bugs give three findings, even through one helper", async (t) => {
  const before = `static void die(const char *why) { fputs(why, stderr); abort(); }
    static void header(const uint8_t *d) { if (d[1] == 'h') die("header"); }
    static void body(const uint8_t *d) { if (d[1] == 'b') die("body"); }
    static void trailer(const uint8_t *d) { if (d[1] == 't') die("trailer"); }`;
  const built = buildHarness(t, "if (size > 1) header(data), body(data), trailer(data);", { before, flags: ["-O0"] });
  t.same(places(fuzz(built, ["--runs", "100000", "--keep-going"]).findings), [
    "abort die body",
    "abort die header",
    "abort die trailer",
  ]);
});

await t.test("one bug that is reached a thousand ways gives one", async (t) => {
  const level = (name, next) =>
    Array.from({ length: 10 }, (_, digit) => `static void ${name}${digit}(const uint8_t *d) { ${next}; }`).join("\n") +
    `\nstatic void (*const ${name}[])(const uint8_t *) = {${Array.from({ length: 10 }, (_, digit) => name + digit)}};\n`;
  const before = `static void store(void) { *(volatile int *)8 = 1; }
    ${level("inner", "store()")}${level("middle", "inner[d[2] % 10](d)")}${level("outer", "middle[d[1] % 10](d)")}`;
  const ways = Array.from({ length: 1000 }, (_, way) => String(way).padStart(3, "0"));
  const built = buildHarness(t, "if (size == 3) outer[data[0] % 10](data);", {
    before,
    flags: ["-O0"],
    files: seedFiles(ways),
  });
  const { findings, stats, output } = fuzz(built, ["--runs", "1000", "--keep-going", "--seeds", "seeds"]);
  t.equal(findings.length, 1);
  t.match(stats, { findings: 1, repeatedFailures: 999 });
  t.match(output, /1 finding; 999 more runs failed in a known way\.\n$/);
});

await t.test("a hang is known by its loop, and a recursion by its cycle", async (t) => {
  const before = `static volatile unsigned sink;
    static void left(void) { for (int i = 0; i < 9; i++) sink++; }
    static void right(void) { for (int i = 0; i < 9; i++) sink--; }
    static void spin(void) { for (;;) { left(); right(); } }
    static void wait_for(void) { while (sink || !sink) { right(); left(); } }
    static void value(const uint8_t *d);
    static void list(const uint8_t *d) { value(d); sink++; }
    static void map(const uint8_t *d) { value(d); sink--; }
    static void value(const uint8_t *d) { if (d[0] == '[') list(d); else map(d); }
    static void parse(const uint8_t *d) { if (d[0] == 's') spin(); if (d[0] == 'w') wait_for(); value(d); }`;
  const seeds = ["s1", "s2", "s3", "w1", "w2", "w3", "[1", "{1", "[2"];
  const built = buildHarness(t, "if (size == 2) parse(data);", { before, flags: ["-O0"], files: seedFiles(seeds) });
  const { findings } = fuzz(built, ["--runs", "9", "--keep-going", "--seeds", "seeds", "--timeout", "200ms"]);
  t.match(places(findings), ["hang spin parse", "hang wait_for parse", /^stack-overflow/]);
  t.equal(findings.length, 3);
});

await t.test("a minimised input is still the same bug", async (t) => {
  const body = "if (size > 0 && size < 4) abort();\nif (size >= 4 && memchr(data, '!', size)) abort();";
  const built = buildHarness(t, body, { flags: ["-O0"], files: seedFiles(["a long input! with more"]) });
  const [finding] = fuzz(built, ["--runs", "1", "--seeds", "seeds"]).findings;
  t.match(finding, { input: /^(?=.*!).{4}$/, stack: [{ line: 2 }] });
});

for (const [name, bug, flags, runs] of [
  ["an abort", "abort()", [], 400_000],
  ["a sanitizer's report", "sink = data[size]", ["-fsanitize=address"], 6_000],
]) {
  await long(t).test(`${name} on every second run does not hide a deeper bug`, async (t) => {
    const body = `static volatile unsigned sink; unsigned sum = 0;
      for (size_t i = 0; i < size; i++) sum += data[i];
      if (sum % 2) ${bug};
      if (size > 7 && !memcmp(data, "deep", 4) && data[4] == 'e' && data[5] == 'r') *(volatile int *)8 = 1;`;
    const { findings, stats } = fuzz(buildHarness(t, body, { flags, files: seedFiles(["AAAAAAAAAA"]) }), [
      "--runs",
      String(runs),
      "--keep-going",
      "--seeds",
      "seeds",
    ]);
    t.same(findings.map(({ stack }) => stack[0].line).sort(), [3, 4]);
    t.ok(stats.repeatedFailures > runs / 10, "and is counted each time");
  });
}

await t.test("state that a skipped crash left broken makes no finding", async (t) => {
  const body = `static int depth;
    if (depth++ > 0) *(volatile int *)8 = 1;
    if (size > 0 && data[0] % 2) abort();
    depth--;`;
  t.match(fuzz(buildHarness(t, body), ["--runs", "3000", "--keep-going"]).stats, {
    findings: 1,
    unconfirmedFindings: 0,
    executions: 3000,
  });
});

await long(t).test("a crash that is slow to minimise leaves a search most of its time", async (t) => {
  const body = "if (size > 100) usleep(50000);\nif (size == 3000) abort();";
  const built = buildHarness(t, body, { files: seedFiles(["x".repeat(3000)]) });
  const flags = ["--time", `${stretched(3)}s`, "--max-length", "100", "--seeds", "seeds", "--keep-going"];
  const { findings, stats } = fuzz(built, flags);
  t.match(findings, [{ kind: "abort" }]);
  t.ok(stats.executions > 1000);
});
