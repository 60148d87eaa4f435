// A crash that was seen is not forgotten.
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { BUNNY_CC, bunny, mustRun, stretched, scratch } from "../support/index.js";
import { eventually, startBunny } from "../support/processes.js";
import { buildHarness, buildProgram, findingsIn, fuzz, seedFiles } from "../support/programs.js";
import { buildCxx, inCi } from "./support.js";

const IN_TRIAGE = 'strstr(getenv("TMPDIR"), "triage")';
const ON_X = "if (size == 1 && data[0] == 'X')";
const SEEDED = ["--runs", "5", "--seeds", "seeds"];
const files = seedFiles(["X"]);

await t.test("one that there was no time to confirm fails the step", async (t) => {
  const built = buildHarness(t, `${ON_X} abort();`, {
    before: `int LLVMFuzzerInitialize(int *c, char ***v) { if (${IN_TRIAGE}) pause(); return 0; }`,
    files,
  });
  t.match(fuzz(built, ["--time", `${stretched(1)}s`, "--seeds", "seeds"]), {
    status: 1,
    output: /Found: abort[^]*not tried, for lack of time[^]*\n1 finding\.\n$/,
  });
  for (const signal of ["SIGTERM", "SIGKILL"]) {
    const out = join(built.folder, signal);
    const campaign = startBunny(t, ["fuzz", "--seeds", "seeds", "--out", out, "--", built.program], {
      cwd: built.folder,
    });
    await campaign.says(/triaging/);
    await eventually(() => findingsIn(out).length > 0);
    t.equal((await campaign.stop(signal)).status, signal === "SIGTERM" ? 1 : null);
    t.equal(bunny(["merge", "--out", `${out}-merged`, out]).status, 1, `nor does ${signal} lose it`);
  }
});

await t.test("one whose report is still being written at the end", async (t) => {
  const built = buildHarness(t, `${ON_X} sink = data[1];`, {
    before: `volatile int sink; void __sanitizer_report_error_summary(const char *s) { fclose(fopen("reported", "w")); sleep(60); }`,
    flags: ["-fsanitize=address"],
    files,
  });
  const campaign = startBunny(t, ["fuzz", "--timeout", "1h", "--seeds", "seeds", "--", built.program], {
    cwd: built.folder,
  });
  await eventually(() => readdirSync(built.folder).includes("reported"));
  t.match(await campaign.stop(), { status: 1, output: /Found: heap-buffer-overflow/ });
});

await t.test("one that needs any number of earlier inputs", async (t) => {
  const built = buildHarness(t, "static unsigned runs; if (++runs == 150000) abort();");
  const { status, findings, output } = fuzz(built, ["--runs", "400000"]);
  t.match(
    { status, findings, output },
    { status: 1, findings: [{ reproduced: 1 }], output: /Only after: up to [\d,]+ runs of 1 other input/ },
  );
  t.equal(bunny(["replay", findings[0].folder, "--", built.program]).status, 1);
  t.match(fuzz(built, ["--runs", "1"]), { status: 1, output: /Still failing/ });
});

await t.test("one that recurs in another process, though no replay shows it", async (t) => {
  const built = buildHarness(t, `if (size > 3 && !${IN_TRIAGE}) abort();`);
  t.match(fuzz(built, ["--runs", "10000"]), {
    status: 1,
    findings: [{ status: "failing", reproduced: 0, grounds: "recurred" }],
    output: /happened in more than one process/,
  });
  t.match(
    fuzz(built, ["--runs", "1"]),
    { status: 0, findings: [{ status: "unconfirmed" }] },
    "a replay cannot call it fixed",
  );
});

await t.test("a one-off shows in every report, and fails if asked to", async (t) => {
  const built = buildHarness(t, `${ON_X} if (!unlink("once")) abort();`, { files });
  const campaign = (out, ...flags) => {
    writeFileSync(join(built.folder, "once"), "");
    return inCi(built.folder, ["fuzz", ...SEEDED, ...flags, "--out", out, "--", built.program], out);
  };
  const seen = campaign("out");
  t.match(seen, {
    status: 0,
    stdout: /\n1 unconfirmed failure\.\n::warning .*Unconfirmed: abort/,
    summary: /1 unconfirmed failure/,
    junit: /<skipped message="Unconfirmed: abort/,
    sarif: { results: [{ level: "warning" }] },
    page: /Passed: 1 unconfirmed failure/,
  });
  t.notMatch(seen.output, /No findings/);
  t.match(campaign("strict", "--fail-on-unconfirmed"), {
    status: 1,
    stdout: /^::error/m,
    junit: /failures="1"/,
    sarif: { results: [{ level: "error" }] },
    page: /Failed: 1 unconfirmed failure/,
  });
  const merge = (...words) =>
    bunny(["merge", "--out", words.join("+").replaceAll("-", ""), ...words], { cwd: built.folder }).status;
  t.same(
    [merge("out"), merge("out", "--fail-on-unconfirmed"), merge("out", "strict")],
    [0, 1, 1],
    "two shards confirm it",
  );
  t.equal(campaign("out").status, 1, "and so does a later campaign");
});

await t.test("a finding is fixed only on good evidence", async (t) => {
  const outside = scratch(t);
  const source = `int main(void) { if (getenv("DEAF")) return 0; char *volatile block = malloc(1);
    if (getchar() == 'X' && unlink("${outside}/lucky") && rmdir("${outside}/luckier")) block[1] = 1; }`;
  const built = buildProgram(t, source, { flags: ["-fsanitize=address"], files });
  const again = (env) =>
    bunny(["fuzz", "--runs", env ? "100" : "1", "--out", "out", "--", built.program], { cwd: built.folder, env });
  const statuses = () => findingsIn(join(built.folder, "out")).map(({ status }) => status);
  t.equal(fuzz(built, SEEDED).status, 1);
  mustRun("sh", ["-c", "touch lucky; mkdir luckier"], { cwd: outside });
  t.same([again().status, statuses()], [1, ["failing"]], "not after two lucky passes");
  t.same([again({ DEAF: "1" }).status, statuses()], [2, ["failing"]], "nor when the input is not read");
  mustRun(BUNNY_CC, ["target.c", "-o", "target"], { cwd: built.folder });
  t.match(again().output, /cannot be checked, since the address sanitizer is off/);
  t.same(statuses(), ["failing"], "nor by a build that cannot see it");
});

await t.test("a bug that returns keeps its identity, even on another line and for another input", async (t) => {
  const built = buildHarness(t, '\n#include "body.c"', {
    files: { "body.c": "int bad = 'X';\nif (size == 1 && *data == bad) abort();\n", ...seedFiles(["X", "Y"]) },
  });
  const campaign = (body) => {
    writeFileSync(join(built.folder, "body.c"), body);
    mustRun(BUNNY_CC, ["-g", "-fsanitize=fuzzer", "target.c", "-o", "target"], { cwd: built.folder });
    return fuzz(built, SEEDED).findings;
  };
  const [{ id, folder }] = fuzz(built, SEEDED).findings;
  t.match(campaign(""), [{ status: "fixed" }]);
  const returned = campaign("int bad = 'Y';\n\n\nif (size == 1 && *data == bad) abort();\n");
  t.same(
    returned.map(({ id, status, input }) => [id, status, input]),
    [[id, "failing", "Y"]],
  );
  const [earlier] = readdirSync(folder).filter((name) => name.startsWith("input.earlier"));
  t.equal(readFileSync(join(folder, earlier), "utf8"), "X");
});

for (const [name, build] of Object.entries({
  "an exit handler": (t) =>
    buildHarness(t, `static int was; ${ON_X} if (!was++) free(cache);`, {
      before:
        "static char *volatile cache; static void end(void) { free(cache); }\nint LLVMFuzzerInitialize(int *c, char ***v) { cache = malloc(1); return atexit(end); }",
      flags: ["-fsanitize=address"],
      files: seedFiles(["A", "X", "ZZ"]),
    }),
  "a static destructor": (t) =>
    buildCxx(
      t,
      `#include <cstdlib>\nstatic struct Pool { int lent = 0; ~Pool() { if (lent) *(volatile int *)8 = 1; } } pool;
      extern "C" int LLVMFuzzerTestOneInput(const unsigned char *data, size_t size) { ${ON_X} pool.lent = 1; return 0; }`,
      { files: seedFiles(["A", "X", "ZZ"]) },
    ),
})) {
  await t.test(`a crash in ${name} counts, and is put down to its input`, async (t) => {
    const built = build(t);
    t.match(bunny(["replay", "seeds", "--", built.program], { cwd: built.folder }), {
      status: 1,
      stdout: /seeds\/1: [^]*3 inputs: 1 failed/,
    });
    for (const runs of ["3", "5000"]) {
      rmSync(join(built.folder, "out"), { recursive: true, force: true });
      t.match(fuzz(built, ["--runs", runs, "--seeds", "seeds"]), { status: 1, findings: [{ input: /^X$/ }] });
    }
  });
}
