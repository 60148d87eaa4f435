import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { changesSince } from "../../dist/project/changes/diff.js";
import { project, WITH_BUNNY } from "../cmake/support.js";
import { commitAll, git } from "../support/git.js";
import { bunny, needs, scratch, stretched } from "../support/index.js";

const edit = (path, from, to) => writeFileSync(path, readFileSync(path, "utf8").replace(from, to));

await t.test("the diff", needs("git"), async (t) => {
  const text = "int a;\nint b;\nint c;\nint d;\nint e;\nint f;\nint g;\n";
  const odd = 'sp ace/"é\t".c';
  const top = scratch(t, { "a.c": text, [odd]: text, "moved.c": `${text}int h;\n`, "words.h": text, "README.md": "" });
  commitAll(top);
  git(top, "branch", "base");
  edit(join(top, "a.c"), "int b;\n", "++ b/x.c;\n*p = 1;\n/* c */\n");
  git(top, "mv", "moved.c", "renamed.c");
  commitAll(top);
  git(top, "checkout", "--quiet", "base");
  edit(join(top, "words.h"), "int g;", "int later;");
  commitAll(top);
  git(top, "checkout", "--quiet", "main");
  edit(join(top, odd), "int d;\n", "");
  edit(join(top, "words.h"), "int c;", "// only\n\n/* words\n * here */\nint c;");
  mkdirSync(join(top, "out"));
  for (const name of ["new.cc", "README.md", "out/CMakeCache.txt", "out/generated.c"])
    writeFileSync(join(top, name), "x;\n");
  for (const [name, value] of [
    ["diff.noprefix", "true"],
    ["diff.external", "false"],
    ["color.ui", "always"],
  ])
    git(top, "config", name, value);

  t.same(Object.fromEntries(changesSince("base", join(top, "sp ace")).files), {
    "a.c": [[2, 3]],
    [odd]: [[4, 4]],
    "new.cc": [[1, 2 ** 31]],
  });
  t.throws(() => changesSince("nowhere", top), /knows no commit named nowhere/);
  t.throws(() => changesSince("--output=x", top), /knows no commit/);
  const clone = join(scratch(t), "clone");
  git(top, "clone", "--quiet", "--depth=1", "--no-single-branch", `file://${top}`, clone);
  t.throws(() => changesSince("origin/base", clone), { message: /shallow/, remedy: /fetch-depth: 0/ });
  t.throws(() => changesSince("main", scratch(t)), /not a git repository/);
});

const LIBRARY = `#include <stdlib.h>
volatile int sink;
static void deep(const unsigned char *data) {
  sink = data[3];
}
void parse(const unsigned char *data, size_t size) {
  if (size > 3 && data[0] == 'p' && data[1] == 'q')
    deep(data);
}
void print(const unsigned char *data, size_t size) {
  if (size > 1 && data[0] == 'z') sink++;
}
`;
const harness = (call) => `#include <stddef.h>\nvoid ${call}(const unsigned char *, size_t);
int LLVMFuzzerTestOneInput(const unsigned char *data, size_t size) { ${call}(data, size); return 0; }\n`;

await t.test("make fuzz with BUNNY_SINCE", needs("git"), async (t) => {
  const { source, build, configure, make, tryMake } = project(
    t,
    `add_library(both both.c)
    bunny_add_fuzz_target(parser SOURCES parser.c LIBRARIES both)
    bunny_add_fuzz_target(printer SOURCES printer.c LIBRARIES both)`,
    { "both.c": LIBRARY, "parser.c": harness("parse"), "printer.c": harness("print"), "limits.h": "", "tool.c": "" },
  );
  commitAll(source);
  configure([WITH_BUNNY, "-DBUNNY_SANITIZE=none"]);
  edit(
    join(source, "both.c"),
    "  sink = data[3];\n",
    "  sink = data[3] + 1;\n  if (sink > 300) {\n    sink = 0;\n    sink++;\n  }\n",
  );
  writeFileSync(join(source, "tool.c"), "int main(void) {}\n");
  make();
  const summary = join(scratch(t), "summary");
  const env = { BUNNY_SINCE: "main", BUNNY_TIME: `${stretched(4)}s` };
  const { output } = make("fuzz", {
    ...env,
    GITHUB_ACTIONS: "true",
    GITHUB_WORKSPACE: source,
    GITHUB_STEP_SUMMARY: summary,
  });
  t.match(output, /More time goes to parser, which can reach the change/);
  t.match(
    output,
    /\nparser +No findings[^]*\nprinter +No findings; only replayed/,
    "a target that merely links the change is replayed",
  );
  const sum = "Changed since main: 2 of 4 lines ran.\n  Never ran: both.c:6-7\n  Not part of what was fuzzed: tool.c";
  t.match(output, `\n${sum}\n`);
  t.match(output, "::notice file=both.c,line=6,endLine=7,title=Changed%2C and never ran::");
  t.match(readFileSync(summary, "utf8"), "Never ran: both.c:6-7");
  bunny(["report", join(build, "bunny-out")]);
  t.match(
    readFileSync(join(build, "bunny-out/parser/report.html"), "utf8"),
    /The change<[^]*<td>both.c<\/td><td><a href="#f\d-6">6<\/a>/,
  );

  const quick = { ...env, BUNNY_FLAGS: "--runs 3000" };
  t.match(tryMake("fuzz-parser", { ...quick, BUNNY_SINCE: "gone" }), {
    status: 0,
    output: /Cannot tell what has changed since gone, so all code is fuzzed alike. git knows no commit/,
  });
  writeFileSync(join(source, "limits.h"), "#define MOST 3\n");
  const unplaced = make("fuzz", { ...env, BUNNY_TIME: `${stretched(3)}s` }).output;
  t.notMatch(unplaced, /only replayed/, "a header may bear on any target");
  t.match(unplaced, "Also changed outside functions: limits.h");
});

await t.test("within a target, the time goes to the change", needs("git"), async (t) => {
  const cases = Array.from(
    { length: 250 },
    (_, kind) => `case ${kind}: if (data[1] < 9 + ${kind % 7}) sink += ${kind}; break;`,
  );
  const text = `#include <stdlib.h>\nvolatile int sink;
    static void rare(const unsigned char *data) {\nsink++;\n}
    int LLVMFuzzerTestOneInput(const unsigned char *data, size_t size) {
      if (size < 4) return 0;
      switch (data[0]) {\n${cases.join("\n")}\ncase 255: rare(data); }
      return 0; }\n`;
  const seeds = Object.fromEntries(
    Array.from({ length: 256 }, (_, kind) => [`seeds/${kind}`, Buffer.of(kind, 50, 0, 0)]),
  );
  const { source, build, configure, make } = project(t, "bunny_add_fuzz_target(one SOURCES one.c)", {
    "one.c": text,
    ...seeds,
  });
  commitAll(source);
  edit(join(source, "one.c"), "sink++;", "sink = data[2];");
  configure([WITH_BUNNY, "-DBUNNY_SANITIZE=none"]);
  make();
  const runsOfRare = (...flags) => {
    const out = scratch(t);
    const words = ["--seed", "1", "--runs", "60000", "--keep-going", "--seeds", "seeds", "--out", out, ...flags];
    bunny(["fuzz", ...words, "--", join(build, "one")], { cwd: source });
    return JSON.parse(readFileSync(join(out, "coverage.json"), "utf8")).files[0].functions.find(
      ({ name }) => name === "rare",
    ).runs;
  };
  const [plain, aimed] = [runsOfRare(), runsOfRare("--since", "HEAD")];
  t.ok(aimed > 8 * plain, `${aimed} runs come to it, against ${plain}`);
});
