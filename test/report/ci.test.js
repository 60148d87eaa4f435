import { mkdirSync, readFileSync, renameSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { sarifOf } from "../../dist/report/sarif.js";
import { BUNNY, BUNNY_CC, bunny, mustRun, needs, run, scratch } from "../support/index.js";

const ODD = "it's <b>&\x1b[2J $(touch oops),a:b";
const cwd = scratch(t, {
  "src/a b.c": `#include <stdio.h>\n#include <stdlib.h>
    int LLVMFuzzerTestOneInput(const unsigned char *data, size_t size) {
      if (size == 1) { fputs("]]></failure><script>\\x01\\xff\\n::warning::injected\\n", stderr); abort(); }
      return 0; }`,
  "seeds/a": "a",
  summary: "",
});
mustRun(BUNNY_CC, ["-g", "-fsanitize=fuzzer", "src/a b.c", "-o", "target"], { cwd });
mkdirSync(join(cwd, ODD));
renameSync(join(cwd, "target"), join(cwd, ODD, ODD));
const env = { GITHUB_ACTIONS: "true", GITHUB_WORKSPACE: cwd, GITHUB_STEP_SUMMARY: join(cwd, "summary") };
const { status, stdout } = bunny(
  ["fuzz", "--seeds", "seeds", "--out", `${ODD}/out`, "--", `./${ODD}/${ODD}`, "two\nlines"],
  { cwd, env },
);
const read = (name) => readFileSync(join(cwd, ODD, "out", name), "utf8");
t.equal(status, 1);

await t.test("JUnit is well formed, whatever the target prints", needs("xmllint"), async (t) => {
  const query = (path) =>
    mustRun("xmllint", ["--xpath", `string(${path})`, "-"], { input: read("junit.xml") }).stdout.trim();
  t.same(["//testsuite/@tests", "//testsuite/@failures", "//failure/@type", "count(//script)"].map(query), [
    "2",
    "1",
    "abort",
    "0",
  ]);
  t.match(query("//failure"), "]]></failure><script>\\x01");
});

await t.test("SARIF points at the line, from the top of the checkout", async (t) => {
  const { version, runs } = JSON.parse(read("findings.sarif"));
  t.equal(version, "2.1.0");
  t.match(runs, [
    {
      tool: { driver: { name: "Bunny", rules: [{ id: "abort" }] } },
      results: [
        {
          ruleId: "abort",
          level: "error",
          locations: [{ physicalLocation: { artifactLocation: { uri: /^src\/a%20b\.c$/ }, region: { startLine: 4 } } }],
        },
      ],
    },
  ]);
});

await t.test("GitHub gets one annotation and a summary", async (t) => {
  const commands = stdout.split("\n").filter((line) => /^\s*::/.test(line));
  t.equal(commands.length, 1);
  t.match(
    commands[0],
    /^::error file=src\/a b\.c,line=4,title=[^:,]+::Found: abort in LLVMFuzzerTestOneInput.*%0A {2}Replay:/,
  );
  const summary = readFileSync(join(cwd, "summary"), "utf8");
  t.match(summary, /^\n### Bunny\n\n<table>.*1 finding.*<\/details>\n$/);
  t.notMatch(summary, /<b>/);
});

await t.test("the printed replay command works when pasted, and does nothing else", async (t) => {
  t.notOk(stdout.includes("\x1b"));
  const command = /Replay: +npx bunny ([^]*?lines')/.exec(stdout)[1];
  const replay = run("sh", ["-c", `"$0" "$1" ${command}; ls`, process.execPath, BUNNY], { cwd });
  t.match(replay.stdout, /\\x3a:warning::injected[^]*1 failed/);
  t.notMatch(replay.stdout, /^oops$/m);
});

await t.test("a set-up error is in the reports too", async (t) => {
  t.equal(bunny(["fuzz", "--out", `${ODD}/out`, "--seeds", "absent", "--", `./${ODD}/${ODD}`], { cwd }).status, 2);
  t.match(read("junit.xml"), /errors="1"[^]*<error message="Cannot read the seeds folder/);
  t.match(JSON.parse(read("findings.sarif")).runs[0].invocations, [{ executionSuccessful: false }]);
});

await t.test("every SARIF result has a place, and paths start at the checkout wherever that lies", async (t) => {
  const files = ["ci/repo/.git/HEAD", "ci/repo/build/_deps/x/.git/HEAD"];
  const top = scratch(t, {
    ...Object.fromEntries(files.map((name) => [name, ""])),
    "ci/repo/sub/.git": "gitdir: ../.git/modules/sub",
  });
  const uriOf = (stack, workspace) => {
    delete process.env.CI_PROJECT_DIR;
    delete process.env.GITHUB_WORKSPACE;
    if (workspace) process.env.GITHUB_WORKSPACE = join(top, workspace);
    const finding = {
      id: "a",
      kind: "abort",
      detail: "",
      stack,
      folder: join(top, "ci/repo/out/a"),
      replayCommand: "",
    };
    const [{ results }] = JSON.parse(
      sarifOf([{ name: "x", findings: [finding], verdict: { failingIds: [], warnings: [] } }]),
    ).runs;
    return results[0].locations[0].physicalLocation.artifactLocation.uri;
  };
  const at = (file) => [{ module: "/x", offset: 1, file: join(top, "ci/repo", file), line: 3 }];
  for (const workspace of ["ci", "ci/repo", undefined])
    for (const file of ["src/a.c", "sub/b.c"]) t.equal(uriOf(at(file), workspace), file);
  t.equal(uriOf(at("build/_deps/x/c.c"), "ci"), "build/_deps/x/c.c");
  t.equal(
    uriOf([{ module: join(top, "ci/repo/build/tool"), offset: 1, function: "f" }], "ci"),
    "build/tool",
    "with no lines",
  );
  t.equal(uriOf([], "ci"), "out/a/input", "with no stack");
});
