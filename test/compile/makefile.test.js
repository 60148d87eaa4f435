import { cpSync, existsSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { packagePath } from "../../dist/paths.js";
import { bunny, mustRun, needs, run, scratch } from "../support/index.js";
import { CHECK, HARNESS, isRewritten, MAIN } from "./support.js";

const env = { BUNNY_STRICT: "1", MAKEFLAGS: "" };

t.test("bunny.mk keeps plain and instrumented builds apart", needs("make"), async (t) => {
  const cwd = scratch(t, {
    Makefile: `include my\\ tools/toolchain/bunny.mk\nCC = cc\nall: check.o fuzz-own\nparse: parse.o check.o\n`,
    "check.c": CHECK,
    "parse.c": HARNESS,
    "fuzz-own.c": MAIN,
  });
  symlinkSync(packagePath(""), join(cwd, "my tools"));
  const object = join(cwd, "check.o");

  mustRun("make", [], { cwd, env });
  t.notOk(isRewritten(object), "the default goal is the project's, and plain");
  mustRun("make", ["-B", "fuzz-own"], { cwd, env });
  t.notOk(isRewritten(join(cwd, "fuzz-own")), "so is a program whose name starts with fuzz-");
  mustRun("make", ["-n", "fuzz-parse"], { cwd, env });
  t.notOk(existsSync(join(cwd, "bunny-out")), "a dry run does nothing");

  const short = mustRun("make", ["fuzz-parse", "BUNNY_FLAGS=--runs 1"], { cwd, env });
  t.ok(isRewritten(object), "plain objects are built again", { output: short.output });
  const built = statSync(object).mtimeMs;
  t.not(run("make", ["fuzz-parse"], { cwd, env }).status, 0, "a finding fails the goal");
  t.ok(existsSync(join(cwd, "bunny-out/parse/findings")));
  t.equal(statSync(object).mtimeMs, built, "instrumented objects are kept");
  mustRun("make", ["bundle-parse"], { cwd, env });
  t.equal(
    bunny(["replay", "bunny-out/parse", "--", "bunny-out/parse.tar.gz"], { cwd }).status,
    1,
    "its bundle fails too",
  );

  mustRun("make", [], { cwd, env });
  t.notOk(isRewritten(object), "until a plain build needs them");
});

t.test("the Makefile example finds its bug", needs("make"), async (t) => {
  const cwd = scratch(t);
  cpSync(packagePath("examples/makefile"), cwd, { recursive: true, filter: (path) => !path.endsWith("bunny-out") });
  symlinkSync(packagePath("toolchain"), join(cwd, "toolchain"));
  writeFileSync(join(cwd, "Makefile"), readFileSync(join(cwd, "Makefile"), "utf8").replace("../../", ""));
  writeFileSync(join(cwd, "seeds/nested"), "${a:-${b:-${c:-x}}}");
  const { status, output } = run("make", ["fuzz-expand", "BUNNY_TIME=2m", "BUNNY_FLAGS=--seed 1"], { cwd, env });
  t.not(status, 0);
  t.match(output, /stack-buffer-overflow[^]*template\.c:\d+/);
});
