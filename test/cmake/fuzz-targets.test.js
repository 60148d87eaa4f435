import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { packagePath } from "../../dist/paths.js";
import { MAIN } from "../compile/support.js";
import { bunny, mustRun, needs, run, scratch } from "../support/index.js";
import { project, TOOLCHAIN, WITH_BUNNY } from "./support.js";

/** Aborts if it is given the right arguments, and a file that starts with a secret. */
const TOOL = `
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
int main(int count, char **words) {
  if (count != 4 || strcmp(words[1], "a $b; 'c'") != 0 || strcmp(words[3], "d *") != 0) return 1;
  if (fgetc(fopen(words[2], "r")) == '!') abort();
}
`;

/** A copy of the package as npm would install it in `folder`. The scripts are real files, so they find the copy. */
function install(folder) {
  const root = join(folder, "node_modules/bunny-fuzzer");
  mkdirSync(root, { recursive: true });
  for (const part of ["cmake", "dist", "package.json", "runtime", "toolchain", "build/Release"]) {
    cpSync(packagePath(part), join(root, part), { recursive: true });
  }
  symlinkSync(packagePath("node_modules"), join(root, "node_modules"));
  return root;
}

t.test("init, configure and fuzz the example, from a folder with a space", needs("make"), async (t) => {
  const cwd = join(scratch(t), "my uri");
  cpSync(packagePath("examples/uri"), cwd, { recursive: true, filter: (path) => !path.endsWith("/build") });
  const root = install(cwd);
  const packageFiles = () => mustRun("find", [root, "-printf", "%p %T@\\n"]).stdout;
  const before = packageFiles();
  const options = { cwd, env: { MAKEFLAGS: "", BUNNY_STRICT: "1" } };

  mustRun(process.execPath, [join(root, "dist/cli/bunny.js"), "init"], options);
  t.notMatch(readFileSync(join(cwd, "bunny.cmake"), "utf8"), /"\//, "bunny.cmake has no absolute path");
  mustRun("cmake", ["-B", "build", "-DCMAKE_TOOLCHAIN_FILE=bunny.cmake"], options);
  const { status, output } = run(
    "make",
    ["-C", "build", "fuzz-parse", "BUNNY_TIME=2m", "BUNNY_FLAGS=--seed 1"],
    options,
  );
  t.not(status, 0);
  t.match(output, /stack-buffer-overflow[^]*parse_ipv6 .*address\.c:\d+/);
  t.equal(readdirSync(join(cwd, "build/bunny-out/parse/findings")).length, 1);
  t.equal(packageFiles(), before, "the package is only read");
});

t.test("bunny_fuzz, and the settings that are read when the target runs", async (t) => {
  const { build, configure, make, tryMake } = project(
    t,
    `add_subdirectory(tools)\nadd_executable(other a.c)\nadd_custom_target(fuzz-other)`,
    {
      "a.c": MAIN,
      "tools/CMakeLists.txt": `add_executable(tool tool.c)
        bunny_fuzz(tool ARGS "a $b; 'c'" @@ SEEDS "my seeds" DICTIONARY words.dict)`,
      "tools/tool.c": TOOL,
      "tools/my seeds/first": "!",
      "tools/words.dict": '"word"\n',
    },
  );
  t.match(configure([WITH_BUNNY, "-DBUNNY_SANITIZE=none"]).output, "use bunny-fuzz-other");

  make("fuzz-tool", { BUNNY_TIME: "1m", BUNNY_FLAGS: "--runs 5 --out 'my out'" });
  t.ok(existsSync(join(build, "my out/stats.json")), "BUNNY_FLAGS overrides, and understands quotes");
  t.not(tryMake("fuzz-tool", { BUNNY_FLAGS: "--runs 5", BUNNY_ARGS: "'d *'" }).status, 0, "arguments and seeds arrive");
  t.ok(existsSync(join(build, "bunny-out/tool/findings")));
  t.match(tryMake("bunny-fuzz-other", { BUNNY_TIME: "soon" }).output, /--time.*soon|soon.*--time/);
  t.match(tryMake("bunny-fuzz-other", { BUNNY_JOBS: "many" }).output, /--jobs/);
  t.match(tryMake("bunny-fuzz-other", { BUNNY_FLAGS: "'" }).output, /BUNNY_FLAGS has an unmatched quote/);
});

t.test("mistakes in CMake calls are named", async (t) => {
  for (const [call, message] of [
    ["bunny_fuzz(absent)", /not an executable/],
    ["bunny_add_fuzz_target(parse a.c)", /does not know "a\.c"/],
    ["bunny_add_fuzz_target(parse LIBRARIES m)", /has no SOURCES/],
  ]) {
    t.match(project(t, call, {}, "NONE").tryConfigure([WITH_BUNNY]), { status: 1, stderr: message }, call);
  }
  const chained = project(t, "", {}, "NONE").tryConfigure([
    WITH_BUNNY,
    "-DBUNNY_CHAINLOAD_TOOLCHAIN_FILE=absent.cmake",
  ]);
  t.match(chained, { status: 1, stderr: /absent\.cmake/ });
});

t.test("bunny init and bunny toolchain", async (t) => {
  t.equal(bunny(["toolchain"]).stdout, `${TOOLCHAIN}\n`);
  t.match(bunny(["init"], { cwd: scratch(t) }), { status: 2, stderr: /no CMakeLists\.txt/ });

  const { source, configure } = project(t, "", {}, "NONE");
  t.match(bunny(["init", source]), { status: 0, stdout: /Wrote/ });
  t.match(configure(["-DCMAKE_TOOLCHAIN_FILE=bunny.cmake"]).output, "Bunny:", "a package installed elsewhere is found");
  t.match(bunny(["init", source]), { status: 0, stdout: /already there/ });

  writeFileSync(join(source, "bunny.cmake"), "# mine\n");
  t.match(bunny(["init", source]), { status: 2, stderr: /did not write it/ });
  t.equal(readFileSync(join(source, "bunny.cmake"), "utf8"), "# mine\n");
});
