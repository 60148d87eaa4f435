import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { COMPILERS, CXX, isRewritten, mustBuild, usesHooks } from "../compile/support.js";
import { long, mustRun, needs, run, scratch } from "../support/index.js";

const LIBRARY = `#include <stdexcept>
  thread_local int calls; static struct Early { int n; Early() : n(3) {} } early;
  int risky(int n) { if (++calls > early.n && n % 2) throw std::runtime_error("odd"); return n; }`;
const PROGRAM = `#include <coroutine>
  #include <cstdio>
  #include <exception>
  int risky(int);
  struct Numbers { struct promise_type { int value;
      Numbers get_return_object() { return {std::coroutine_handle<promise_type>::from_promise(*this)}; }
      std::suspend_always initial_suspend() { return {}; } std::suspend_always final_suspend() noexcept { return {}; }
      std::suspend_always yield_value(int n) { value = n; return {}; } void return_void() {} void unhandled_exception() {} };
    std::coroutine_handle<promise_type> handle; };
  Numbers count() { for (int n = 0; n < 12; n++) co_yield n; }
  __attribute__((noinline)) int order(double a, float b, __int128 c, __int128 d) { return (a < b) + 2 * (a == b) + 4 * (c < d); }
  __attribute__((noinline)) int pick(int n) { switch (n) { case 2: return risky(8); case 3: return risky(2) + 1; case 4: puts("4");
    case 5: return 9; case 6: return risky(4) * 3; case 700: return 1; default: return n < 0 ? -1 : n > 9; } }
  int main() { auto handle = count().handle;
    for (handle.resume(); !handle.done(); handle.resume()) { int n = handle.promise().value; bool below;
      asm("cmp $5, %1" : "=@ccl"(below) : "r"(n));
      asm goto("test $1, %0; jnz %l1" : : "r"(n) : : odd); printf("even "); odd:
      try { printf("%d %d %d %d\\n", below, order(n, 4, n, 7), pick(n), risky(n)); } catch (const std::exception &e) { puts(e.what()); } }
    handle.destroy(); }`;
const VARIANTS = [
  ["-O0"],
  ["-O1", "-fsanitize=address,undefined"],
  ["-O3", "-g", "-gsplit-dwarf"],
  ["-Os", "-fcf-protection"],
];

for (const compiler of COMPILERS) {
  const [cxx, tools] = [CXX[compiler], needs(compiler, CXX[compiler])];
  long(t, compiler === "clang").test(
    `${compiler}: a program does what it did, with gates closed or open`,
    tools,
    async (t) => {
      const cwd = scratch(t, { "library.cc": LIBRARY, "main.cc": PROGRAM });
      mustRun(cxx, ["-std=c++20", "main.cc", "library.cc", "-o", "plain"], { cwd });
      const { stdout } = mustRun("./plain", [], { cwd });
      for (const flags of VARIANTS) {
        mustBuild(cxx, cwd, [...flags, "-shared", "-fPIC", "library.cc", "-o", "library.so"]);
        mustBuild(cxx, cwd, [...flags, "-std=c++20", "-MD", "-c", "main.cc"]);
        mustBuild(cxx, cwd, [...flags, "main.o", "./library.so"]);
        t.ok(isRewritten(join(cwd, "main.o")));
        for (const env of [{}, { BUNNY_OPEN_GATES: "1" }])
          t.same(run("./a.out", [], { cwd, env }).output, stdout, `${flags}`);
      }
      t.match(readFileSync(join(cwd, "main.d"), "utf8"), /^main\.o: main\.cc/);
      t.match(mustRun("readelf", ["-SW", "main.dwo"], { cwd }).stdout, ".debug_info.dwo");
    },
  );

  t.test(`${compiler}: a precompiled header is used`, tools, async (t) => {
    const cwd = scratch(t, {
      "all.hh": "inline int f(int n) { return n > 2 ? n : 0; }",
      "a.cc": "int main(int n, char **) { return f(n); }",
    });
    mustBuild(cxx, cwd, ["-O1", "-x", "c++-header", "all.hh", "-o", "all.hh.gch"]);
    const use =
      compiler === "gcc" ? ["-include", "all.hh", "-Winvalid-pch", "-Werror"] : ["-include-pch", "all.hh.gch"];
    t.equal(mustBuild(cxx, cwd, ["-O1", ...use, "-c", "a.cc"]).stderr, "");
    t.ok(isRewritten(join(cwd, "a.o")));
  });

  t.test(`${compiler}: assembly of another syntax gets the compiler's hooks`, tools, async (t) => {
    const cwd = scratch(t, { "a.cc": LIBRARY });
    mustBuild(cxx, cwd, ["-masm=intel", "-c", "a.cc"]);
    t.ok(usesHooks(join(cwd, "a.o")));
  });
}

t.test("ccache serves the compile, and the object is the same", needs("ccache"), async (t) => {
  const cwd = scratch(t, { "a.cc": LIBRARY });
  const env = { CCACHE_DIR: join(cwd, "cache"), CCACHE_LOGFILE: join(cwd, "log") };
  const compile = () => {
    mustBuild("ccache g++", cwd, ["-O1", "-c", "a.cc", "-o", "a.o"], { env });
    return readFileSync(join(cwd, "a.o"));
  };
  t.ok(compile().equals(compile()));
  t.match(readFileSync(join(cwd, "log"), "utf8"), /cache_hit/);
});

t.test("a failed compile leaves no object", async (t) => {
  const cwd = scratch(t, { "a.cc": 'void f() { asm("nonsense"); }' });
  t.throws(() => mustBuild("g++", cwd, ["-c", "a.cc"]), /nonsense/);
  t.notOk(existsSync(join(cwd, "a.o")));
});
