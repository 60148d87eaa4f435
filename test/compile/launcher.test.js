import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { packagePath } from "../../dist/paths.js";
import { BUNNY_CC, long, mustRun, needs, run, scratch } from "../support/index.js";
import { bunnyCc, isRewritten, MAIN, mustBuild } from "./support.js";

const CONFIGURE_AC = `
AC_INIT([probes], [1])
AC_CONFIG_HEADERS([config.h])
AC_PROG_CC
AC_CHECK_FUNCS([memmem strlcpy __bunny_register __asan_init])
AC_LINK_IFELSE([AC_LANG_SOURCE([[int no_main;]])], [AC_DEFINE([LINKS_WITHOUT_MAIN], [1], [ ])])
AC_RUN_IFELSE([AC_LANG_PROGRAM([[#include <stdlib.h>]], [[return !malloc(9);]])], [AC_DEFINE([MAY_LEAK], [1], [ ])])
AC_OUTPUT
`;

function script(folder, name, body) {
  writeFileSync(join(folder, name), `#!/bin/sh\n${body}\n`);
  chmodSync(join(folder, name), 0o755);
  return join(folder, name);
}

t.test("the commands work through links, and name their compilers", needs("gcc", "g++"), async (t) => {
  const cwd = scratch(t, { "a.c": MAIN, "b.cc": MAIN });
  mkdirSync(join(cwd, "my bin"));
  for (const name of ["bunny-cc", "bunny-c++", "bunny-gcc"]) {
    symlinkSync(packagePath(`toolchain/${name}`), join(cwd, "my bin", name));
  }
  const named = script(join(cwd, "my bin"), "named", 'echo named "$@"');
  const command = (name, args, env) => run(join(cwd, "my bin", name), args, { cwd, env });

  t.equal(command("bunny-cc", ["--version"], { BUNNY_CC: named }).stdout, "named --version\n");
  t.equal(command("bunny-cc", ["-v"], { BUNNY_GCC: "echo -with -*" }).stdout, "-with -* -v\n");
  t.equal(command("bunny-gcc", ["-v"], { BUNNY_GCC: named, BUNNY_CC: "false" }).stdout, "named -v\n");
  t.equal(command("bunny-c++", ["-v"], { BUNNY_CXX: named, BUNNY_CC: "false" }).stdout, "named -v\n");
  command("bunny-gcc", ["-c", "a.c"]);
  t.ok(isRewritten(join(cwd, "a.o")));
  command("bunny-c++", ["-c", "b.cc"]);
  t.ok(isRewritten(join(cwd, "b.o")));

  t.match(bunnyCc("no-such-cc", cwd, ["a.c"]), { status: 1, stderr: /no-such-cc.*BUNNY_CC/ });
  t.match(bunnyCc(BUNNY_CC, cwd, ["-c", "a.c"]), { status: 1, stderr: /is Bunny itself/ });
});

long(t).test("configure gets a plain build's answers, without Node", needs("autoconf", "autoheader"), async (t) => {
  const cwd = scratch(t, { "configure.ac": CONFIGURE_AC });
  mustRun("autoconf", [], { cwd });
  mustRun("autoheader", [], { cwd });
  script(cwd, "node", "exit 1");
  const configure = (env) => {
    mustRun("./configure", [], { cwd, env: { PATH: `${cwd}:${process.env.PATH}`, ...env } });
    return readFileSync(join(cwd, "config.h"), "utf8");
  };
  const plain = configure({ CC: "cc" });
  t.match(plain, "#define MAY_LEAK");
  t.equal(configure({ CC: BUNNY_CC, BUNNY_SANITIZE: "address" }), plain);
});

t.test("a probe accepts -fsanitize=fuzzer-no-link, and is otherwise untouched", needs("gcc"), async (t) => {
  const cwd = scratch(t, { "conftest.c": MAIN });
  mustBuild("gcc", cwd, ["-fsanitize=fuzzer-no-link", "conftest.c"], { env: { BUNNY_SANITIZE: "address" } });
  t.notMatch(mustRun("nm", ["a.out"], { cwd }).stdout, /bunny|asan/);
});

for (const [place, command, compiler] of [
  ["inside", [BUNNY_CC], "ccache cc"],
  ["outside", ["ccache", BUNNY_CC], "cc"],
]) {
  t.test(`ccache ${place} bunny-cc never answers with the wrong object`, needs("ccache"), async (t) => {
    const cwd = scratch(t, { "a.c": MAIN });
    const env = { CCACHE_DIR: join(cwd, "cache"), BUNNY_CC: compiler, BUNNY_STRICT: "1" };
    const compile = (settings) => {
      mustRun(command[0], [...command.slice(1), "-g", "-MD", "-c", "a.c"], { cwd, env: { ...env, ...settings } });
      return isRewritten(join(cwd, "a.o"));
    };
    const hits = () =>
      Number(/^preprocessed_cache_hit\t(\d+)/m.exec(mustRun("ccache", ["--print-stats"], { env }).stdout)[1]);

    mustRun("ccache", ["cc", "-g", "-MD", "-c", "a.c"], { cwd, env });
    t.notOk(compile({ BUNNY_EXCLUDE: "a.c" }));
    t.ok(compile());
    const before = hits();
    t.ok(compile());
    t.equal(hits(), before + 1, "the second compile is a hit");
    t.notOk(compile({ BUNNY_EXCLUDE: "a.c" }));
  });
}

t.test("no temporary file is left", async (t) => {
  const cwd = scratch(t, { "a.c": MAIN, "wrong.c": "wrong" });
  const TMPDIR = scratch(t);
  for (const source of ["a.c", "wrong.c"]) bunnyCc("cc", cwd, [source], { env: { TMPDIR } });
  t.same(readdirSync(TMPDIR), [], "after success or failure");

  const slow = script(cwd, "slow-cc", 'case "$*" in *cpp-output*) echo $$; exec sleep 60 ;; esac; exec cc "$@"');
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) {
    const env = { ...process.env, TMPDIR, BUNNY_CC: slow };
    const child = spawn(BUNNY_CC, ["a.c"], { cwd, env, stdio: ["ignore", "pipe", "inherit"] });
    const [compilerId] = await once(child.stdout, "data");
    child.kill(signal);
    t.same(await once(child, "exit"), [null, signal]);
    t.same(readdirSync(TMPDIR), [], `after ${signal}`);
    t.throws(() => process.kill(Number(compilerId), 0), { code: "ESRCH" }, "the compiler is stopped too");
  }
});
