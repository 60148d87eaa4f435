// Red means a bug, and the runtime keeps its reports whatever the target does around it.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { bunny, BUNNY_CC, long, mustRun, needs, run, stretched } from "../support/index.js";
import { buildHarness, buildProgram, fuzz, seedFiles } from "../support/programs.js";

const replay = ({ folder, program }, ...words) => bunny(["replay", ...words, "--", program], { cwd: folder });
const kindsOf = ({ findings }) => findings.map(({ kind, stack }) => `${kind} ${stack[0]?.function}`).sort();

for (const [name, guard] of [
  ["on its first call", ""],
  ["when it is first needed", "if (size < 2) return 0;"],
]) {
  await t.test(`a harness that sets itself up ${name} does not hang`, async (t) => {
    const body = `${guard} static int is_ready; if (!is_ready++) usleep(250000);
      if (size > 1 && data[1] == 'B') abort();\nif (size > 1 && data[1] == 'S') usleep(250000);`;
    const built = buildHarness(t, body, { files: { good: "AA", "bad/a": "AB", "slow/a": "AS" } });
    const limit = ["--timeout", "80ms"];
    t.equal(replay(built, ...limit, "good").status, 0);
    t.same(kindsOf(fuzz(built, ["--runs", "1", "--seeds", "bad", ...limit, "--out", "out"])), [
      "abort LLVMFuzzerTestOneInput",
    ]);
    t.match(
      replay(built, ...limit, "slow"),
      { status: 1, stdout: /: hang in/ },
      "an input that is slow every time does",
    );
  });
}

await t.test("set-up that the end of the time box cuts short is neither a hang nor a pass", async (t) => {
  const built = buildHarness(t, "static int is_ready; if (!is_ready++) sleep(100);");
  t.match(fuzz(built, ["--time", `${stretched(1)}s`, "--timeout", `${stretched(1) / 5}s`]), {
    status: 2,
    stderr: /sets itself up on its first call/,
  });
});

for (const compiler of ["gcc", "clang"]) {
  const sanitized = { compiler, flags: ["-O0", "-fsanitize=address"] };

  await t.test(`a huge allocation is out-of-memory (${compiler})`, needs(compiler), async (t) => {
    const calls = { m: "malloc(16ull << 30)", c: "calloc(1 << 20, 1 << 15)", r: "realloc(0, 1ull << 45)" };
    const code = Object.entries(calls)
      .map(([input, call]) => `if (c == '${input}') free(${call});`)
      .join("\n");
    const files = Object.fromEntries(Object.keys(calls).map((input) => [input, input]));
    const harness = buildHarness(t, `int c = size ? *data : 0; ${code}`, {
      ...sanitized,
      flags: [...sanitized.flags, "-fno-builtin"],
      files,
    });
    for (const input of Object.keys(calls))
      t.match(replay(harness, input).stdout, /out-of-memory in LLVMFuzzerTestOneInput.*\n.*malloc\(\d{11,}\)/);
    const program = buildProgram(t, `int main(void) { int c = getchar(); ${code} }`, {
      ...sanitized,
      flags: [...sanitized.flags, "-fno-builtin"],
      files,
    });
    t.match(replay(program, "m").stdout, /out-of-memory in main/);
  });

  await long(t, compiler === "clang").test(
    `sanitizer settings that are compiled in hold (${compiler})`,
    needs(compiler),
    async (t) => {
      const hook = (name, text) => `const char *__${name}(void) { return "${text}"; }`;
      const leak = "void *volatile lost = malloc(size + 1); lost = 0;";
      for (const [before, body, status] of [
        [hook("lsan_default_suppressions", "leak:LLVMFuzzerTestOneInput"), leak, 0],
        [hook("asan_default_options", "detect_leaks=0"), leak, 0],
        [hook("lsan_default_options", "detect_leaks=0"), leak, 0],
        [hook("lsan_default_suppressions", "leak:elsewhere"), leak, 1],
        [hook("asan_default_options", "allocator_may_return_null=1"), "void *volatile none = malloc(1ull << 45);", 0],
        [
          hook("asan_default_suppressions", "interceptor_via_fun:LLVMFuzzerTestOneInput"),
          "volatile size_t n = strlen((char *)data);",
          0,
        ],
      ]) {
        const built = buildHarness(t, body, { ...sanitized, before, files: { input: "s" } });
        t.equal(replay(built, "input").status, status, before);
      }
    },
  );

  for (const [name, upheaval] of Object.entries({
    "sends stderr elsewhere": 'freopen("/dev/null", "w", stderr);',
    "closes every descriptor": "for (int fd = 0; fd < 1024; fd++) close(fd);",
    "puts its own file on every descriptor":
      'int own = fileno(fopen("own", "w+")); for (int fd = 0; fd < 256; fd++) dup2(own, fd);',
  })) {
    await t.test(`a target that ${name} keeps its reports (${compiler})`, needs(compiler), async (t) => {
      const body = `static int is_done; if (!is_done++) { ${upheaval} }
        if (size != 1) return 0;
        char *volatile block = malloc(1); if (*data == 'O') block[1] = 1;
        free(block); if (*data == 'A') abort();
        volatile int n = INT32_MAX; if (*data == 'U') n += size > 0;`;
      const built = buildHarness(t, body, {
        compiler,
        flags: ["-O0", "-fsanitize=address,undefined"],
        before: `int LLVMFuzzerInitialize(int *c, char ***v) { ${compiler === "gcc" ? upheaval : ""} return 0; }`,
        files: seedFiles(["O", "A", "U"]),
      });
      t.same(
        kindsOf(fuzz(built, ["--runs", "2000", "--keep-going", "--seeds", "seeds"])),
        ["abort", "heap-buffer-overflow", "undefined-behavior"].map((kind) => `${kind} LLVMFuzzerTestOneInput`),
      );
    });
  }
}

await long(t).test("a target may wrap or replace the C library's functions", async (t) => {
  const names =
    "read write open close send recv poll socket getpid kill mmap fcntl lseek waitpid getenv clock_gettime usleep alarm".split(
      " ",
    );
  const mocks = (prefix) =>
    names.map((name) => `long ${prefix}${name}() { return ${name === "getenv" ? 0 : -1}; }`).join("\n");
  for (const flags of [["replaced.o"], ["wrapped.o", `-Wl,${names.map((name) => `--wrap=${name}`).join(",")}`]]) {
    const built = buildHarness(t, "if (size > 1 && data[1] == 'B') abort();", {
      files: { "replaced.c": mocks(""), "wrapped.c": mocks("__wrap_") },
    });
    const cwd = built.folder;
    mustRun("gcc", ["-w", "-c", "replaced.c", "wrapped.c"], { cwd });
    mustRun(BUNNY_CC, ["-g", "-fsanitize=fuzzer", "target.c", ...flags, "-o", "target"], { cwd });
    const result = fuzz(built, ["--runs", "100000"]);
    t.same(kindsOf(result), ["abort LLVMFuzzerTestOneInput"]);
    t.equal(run(built.program, [join(result.findings[0].folder, "input")]).status, 77, "and by hand");

    writeFileSync(join(cwd, "tool.c"), "int getchar(void); int main(void) { if (getchar() == 'B') __builtin_trap(); }");
    mustRun(BUNNY_CC, ["-g", "tool.c", ...flags, "-o", "target"], { cwd });
    t.match(
      bunny(["fuzz", "--runs", "9000", "--out", "tool", "--", "./target"], { cwd }).stdout,
      /Found: illegal-instruction in main/,
    );
  }
});

await long(t).test("a target may bring its own allocator", async (t) => {
  const before = `static _Alignas(16) char pool[1 << 20]; static size_t used;
    void *malloc(size_t size) { return used + size + 16 > sizeof pool ? 0 : pool + (used += (size + 31) & ~15ul) - ((size + 15) & ~15ul); }
    void *calloc(size_t count, size_t size) { return malloc(count * size); } void free(void *block) {}
    void *realloc(void *old, size_t size) { void *block = malloc(size); return old && block ? memcpy(block, old, size) : block; }\n`;
  const body = "static volatile int sink; if (size > 3) sink++;";
  t.match(fuzz(buildHarness(t, body, { before }), ["--runs", "200000"]), { status: 0, output: /No findings\.\n$/ });
  const clash = /has a malloc of its own[^]*BUNNY_SANITIZE=none/;
  const flags = ["-fsanitize=address"];
  t.match(fuzz(buildHarness(t, body, { before, flags }), ["--runs", "200000"]), { status: 0, stdout: clash });
  // The loader calls this one before the sanitizer is ready for its checks.
  const checked = before.replace("void *malloc(size_t size) {", "$& pool[used] = 0;");
  t.match(fuzz(buildHarness(t, body, { before: checked, flags }), ["--runs", "9"]), { status: 2, stderr: clash });
});
