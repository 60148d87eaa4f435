import { cpSync, existsSync, readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { packagePath } from "../../dist/paths.js";
import { run, scratch } from "../support/index.js";

const NAMES = ["a", "b", "c"];
const FILES = {
  "h.c":
    "#include <stdlib.h>\nint LLVMFuzzerTestOneInput(const char *data, size_t size) { if (size == 3) abort(); return 0; }\n",
  Makefile: `all: ${NAMES.join(" ")}\n${NAMES.join(" ")}:\n\t$(CC) -fsanitize=fuzzer h.c -o $@\n`,
};

await t.test("a copy with nothing built, as git gives it, builds itself under make -j", async (t) => {
  const [cwd, copy] = [scratch(t, FILES), join(scratch(t), "bunny")];
  for (const part of ["CMakeLists.txt", "package.json", "tsconfig.json", "bin", "cmake", "runtime", "src", "toolchain"])
    cpSync(packagePath(part), join(copy, part), { recursive: true });
  symlinkSync(packagePath("node_modules"), join(copy, "node_modules"));
  const make = (env) =>
    run("make", ["-s", "-j3", `CC=${copy}/toolchain/bunny-cc`, "CFLAGS=-no-such-option"], { cwd, env });

  const broken = scratch(t, {});
  symlinkSync("/bin/false", join(broken, "cmake"));
  t.match(make({ PATH: `${broken}:${process.env.PATH}` }), {
    status: 2,
    stderr: /Cannot build Bunny's runtime[^]*Install CMake/,
  });
  t.match(make(), { status: 0, output: /^$/ }, "a failed attempt does not stand in the way");
  t.ok(NAMES.every((name) => existsSync(join(cwd, name))));
  t.same(
    readdirSync(copy).filter((name) => name.startsWith("dist")),
    ["dist"],
  );
  t.match(run(process.execPath, [join(copy, "bin/bunny.js"), "fuzz", "--", "./c"], { cwd }), {
    status: 1,
    stdout: /Found: abort/,
  });
});
