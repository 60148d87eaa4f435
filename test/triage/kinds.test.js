import { existsSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { bunny, long, mustRun, needs, run } from "../support/index.js";
import { buildHarness, buildProgram, fuzz, seedFiles } from "../support/programs.js";

const BEFORE = `static volatile int sink; static void *volatile kept;
  __attribute__((noinline)) static int descend(int depth) { volatile char pad[256]; pad[0] = depth; return descend(depth + 1) + pad[0]; }
  static void leave(int signal) { _exit(0); }\n`;
const FIRST_LINE = 5;

/** Each is a line of one switch: what it does, its kind, and the sanitizer that it takes. */
const BUGS = [
  ["*(volatile int *)8 = 1;", "segmentation-fault"],
  ["assert(!size);", "assertion-failure"],
  ["sink = 7 / (sink * 0 + (size > 9));", /^(arithmetic-exception|undefined-behavior)$/],
  ["__builtin_trap();", "illegal-instruction"],
  ["exit(0);", "exit"],
  ["_exit(3);", "exit"],
  ["*(volatile uint8_t *)data = 0;", "write-to-input"],
  ["for (;;) sink ^= 1;", "hang"],
  ["sleep(10000);", "hang"],
  ["signal(SIGALRM, SIG_IGN); alarm(0); while (!sink) {}", "hang"],
  ["for (;;) { kept = malloc(1 << 20); memset(kept, 1, 1 << 20); }", "out-of-memory"],
  ["signal(SIGSEGV, leave); *(volatile int *)16 = 1;", "segmentation-fault"],
  ["sink = data[size];", "heap-buffer-overflow", "address"],
  ["kept = malloc(4); free(kept); sink = *(char *)kept;", "heap-use-after-free", "address"],
  ["kept = malloc(4); free(kept); free(kept);", "double-free", "address"],
  ["kept = malloc(77); kept = 0;", "memory-leak", "address"],
  ["sink = INT32_MAX; sink += (int)size;", "undefined-behavior", "undefined"],
];

for (const [compiler, sanitizers] of [
  ["gcc", ""],
  ["gcc", "address,undefined"],
  ["clang", "address,undefined"],
]) {
  await long(t, compiler === "clang").test(
    `each kind has its name and its line (${compiler} ${sanitizers})`,
    needs(compiler),
    async (t) => {
      const cases = BUGS.map(([code], index) => `case ${65 + index}: ${code} break;`).join("\n");
      const body = `if (size != 1) return 0;\nswitch (data[0]) { ${cases}\ncase 'z': return descend(0); }`;
      const wanted = [
        ...BUGS.flatMap(([, kind, sanitizer = ""], index) =>
          sanitizers.includes(sanitizer)
            ? { input: String.fromCharCode(65 + index), kind, line: FIRST_LINE + index }
            : [],
        ),
        { input: "z", kind: "stack-overflow", line: 2 },
      ];
      const built = buildHarness(t, body, {
        before: BEFORE,
        compiler,
        flags: ["-O0", ...(sanitizers ? [`-fsanitize=${sanitizers}`, "-fno-sanitize=null,alignment"] : [])],
        files: Object.fromEntries(
          wanted.map(({ input, kind }) => [`${kind === "hang" ? "hangs" : "others"}/${input}`, input]),
        ),
      });
      // Only the hangs have a short limit, so that no other bug is in a race with it.
      const campaigns = Object.entries({ hangs: "300ms", others: "1m" }).map(([seeds, timeout]) => {
        // Seeds run before any input is made, so no more than these few are.
        const runs = String(readdirSync(join(built.folder, seeds)).length);
        const flags = [
          "--runs",
          runs,
          "--keep-going",
          "--seeds",
          seeds,
          "--timeout",
          timeout,
          "--memory-limit",
          "100m",
        ];
        rmSync(join(built.folder, "out"), { recursive: true, force: true });
        return fuzz(built, flags);
      });
      t.match(campaigns, [{ status: 1 }, { status: 1 }]);
      t.match(
        campaigns
          .flatMap(({ findings }) => findings)
          .map(({ input, kind, stack }) => ({ input, kind, line: stack[0]?.line }))
          .sort((a, b) => (a.input < b.input ? -1 : 1)),
        wanted,
        "",
        { output: campaigns.map(({ output }) => output).join("") },
      );
      t.same(
        readdirSync(built.folder).filter((name) => name.startsWith("core")),
        [],
        "no crash leaves a core file",
      );
    },
  );
}

await t.test("a loop with every signal blocked is a hang", async (t) => {
  const built = buildHarness(
    t,
    "sigset_t all; sigfillset(&all); if (size) for (sigprocmask(SIG_BLOCK, &all, 0);;) {}",
    { files: seedFiles(["x"]) },
  );
  t.match(fuzz(built, ["--runs", "1", "--seeds", "seeds", "--timeout", "100ms"]), {
    status: 1,
    findings: [{ kind: "hang" }],
  });
});

await t.test("a program's exit code is its own business, but a crash that it catches is not", async (t) => {
  const built = buildProgram(
    t,
    `static void leave(int signal) { if (getenv("POLITELY")) exit(0); _exit(0); }
    int main(void) { int first = getchar(); signal(SIGSEGV, leave); signal(SIGUSR1, leave);
      if (first == 'c') *(volatile int *)8 = 1;
      if (first == 'u') raise(SIGUSR1);
      return malloc(9) ? 23 : 1; }`,
    { flags: ["-fsanitize=address"], files: { c: "c", u: "u", other: "o" } },
  );
  const replay = (input, env) => bunny(["replay", input, "--", built.program], { cwd: built.folder, env });
  for (const env of [{}, { POLITELY: "1" }])
    t.match(replay("c", env), { status: 1, stdout: /segmentation-fault in main at .*target\.c:3/ });
  t.equal(replay("u").status, 0);
  t.equal(replay("other").status, 0, "23 is no leak report, and a leak at exit is not looked for");
  t.match(
    replay("other", { ASAN_OPTIONS: "detect_leaks=1" }),
    { status: 1, stdout: /memory-leak in main/ },
    "unless the user asks",
  );
});

await t.test("leaks", async (t) => {
  const body = `static void *volatile cache[256], *volatile lost;
    if (size && !cache[data[0]]) cache[data[0]] = malloc(1);
    if (size > 3 && !memcmp(data, "drip", 4)) lost = malloc(40), lost = 0;`;
  const built = buildHarness(t, body, {
    before: "int LLVMFuzzerInitialize(int *c, char ***v) { void *volatile lost = malloc(5); return lost = 0, 0; }",
    flags: ["-fsanitize=address"],
    files: {
      drip: "drip",
      suppressions: "leak:LLVMFuzzerTestOneInput\n",
      "no-ptrace.c": `#include <linux/filter.h>\n#include <linux/seccomp.h>\n#include <sys/prctl.h>\n#include <sys/syscall.h>\n#include <unistd.h>
        int main(int count, char **words) {
          struct sock_filter rules[] = {BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0), BPF_JUMP(BPF_JMP | BPF_JEQ, SYS_ptrace, 0, 1),
            BPF_STMT(BPF_RET, SECCOMP_RET_ERRNO | 1), BPF_STMT(BPF_RET, SECCOMP_RET_ALLOW)};
          if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) || prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){4, rules})) return 9;
          return execv(words[1], words + 1); }`,
    },
  });
  const { findings } = fuzz(built, ["--runs", "300000"]);
  t.match(
    findings,
    [{ kind: "memory-leak", input: /^drip$/, detail: /40 byte/, stack: [{ line: 3 }] }],
    "one names its input; a cache is none",
  );
  t.equal(findings.length, 1);

  const replay = (env, ...wrapper) =>
    bunny(["replay", "drip", "--", ...wrapper, built.program], { cwd: built.folder, env });
  t.equal(replay({}).status, 1);
  t.equal(replay({ ASAN_OPTIONS: "detect_leaks=0" }).status, 0);
  t.equal(replay({ LSAN_OPTIONS: "suppressions=suppressions" }).status, 0, "suppressions are honoured");
  mustRun("gcc", ["no-ptrace.c", "-o", "no-ptrace"], { cwd: built.folder });
  t.match(replay({}, "./no-ptrace"), { status: 0, stderr: /Warning: LeakSanitizer cannot run here/ });
});

await t.test("slow growth is no input's fault", async (t) => {
  const built = buildHarness(
    t,
    "char *volatile block = malloc(20000); memset(block, 1, 20000); if (size > 9) block[0] = 2;",
  );
  const { status, findings, output, stats } = fuzz(built, ["--runs", "12000", "--memory-limit", "60m"]);
  t.match(
    { status, output, stats },
    { status: 0, output: /Warning: The target's memory grew past the limit/, stats: { executions: 12000 } },
  );
  t.same(findings, []);
});

await t.test("a crash on a thread that start-up made is found, however late it comes", async (t) => {
  const before = `#include <pthread.h>
    static int ends[2];
    static void *work(void *unused) { for (char job; read(ends[0], &job, 1);) if (job == '!') { usleep(3000);
      *(volatile int *)8 = 1; } return 0; }
    int LLVMFuzzerInitialize(int *c, char ***v) { pthread_t thread; return pipe(ends) || pthread_create(&thread, 0, work, 0); }`;
  const built = buildHarness(t, 'if (size == 3 && !memcmp(data, "now", 3)) write(ends[1], "!", 1);', {
    before,
    flags: ["-pthread"],
  });
  const { status, findings } = fuzz(built, ["--time", "2m"]);
  t.match(
    { status, findings },
    { status: 1, findings: [{ kind: "segmentation-fault", stack: [{ function: "work", line: 4 }] }] },
  );
  t.equal(bunny(["replay", findings[0].folder, "--", built.program]).status, 1);
});

await t.test("a crash that needs earlier inputs is saved with them", async (t) => {
  const body = `static int is_armed;
    if (size == 3 && !memcmp(data, "arm", 3)) is_armed = 1;
    if (size == 4 && !memcmp(data, "fire", 4) && is_armed) abort();`;
  const built = buildHarness(t, body, { files: seedFiles(["a", "arm", "bbb", "ccc", "fire"]) });
  const { findings, output } = fuzz(built, ["--runs", "10", "--seeds", "seeds"]);
  t.match(findings, [{ input: "fire", status: "failing", reproduced: 3, attempts: 3 }]);
  const preceding = join(findings[0].folder, "preceding");
  t.same(
    readdirSync(preceding).map((name) => readFileSync(join(preceding, name), "utf8")),
    ["arm"],
  );
  t.match(output, /Only after: 1 other input/);
  t.equal(bunny(["replay", findings[0].folder, "--", built.program]).status, 1);
  t.equal(run(built.program, [join(preceding, "000001"), join(findings[0].folder, "input")]).status, 77);
});

await t.test("a crash that comes and goes says how often, and one that never returns keeps its report", async (t) => {
  const body = `if (size == 0) return 0;
    FILE *tally = fopen("tally", "a"); fputc('x', tally); long count = ftell(tally); fclose(tally);
    if (data[0] == 'o' ? count == 1 : count % 2) { fprintf(stderr, "run %ld\\n", count); abort(); }`;
  const built = buildHarness(t, body, { files: { "once/a": "o", "half/a": "h" } });
  const once = fuzz(built, ["--runs", "1", "--seeds", "once"]);
  t.match(once, {
    status: 0,
    findings: [{ status: "unconfirmed", reproduced: 0 }],
    output: /\n1 unconfirmed failure\.\n$/,
  });
  t.match(readFileSync(join(once.findings[0].folder, "report.txt"), "utf8"), /run 1\n[^]*LLVMFuzzerTestOneInput/);

  for (const name of ["out", "tally"]) rmSync(join(built.folder, name), { recursive: true });
  const half = fuzz(built, ["--runs", "1", "--seeds", "half"]);
  t.match(half, {
    status: 1,
    findings: [{ reproduced: 1, attempts: 3, firstReport: /run 1\n/ }],
    output: /Reproduced: 1\/3/,
  });
  t.notOk(existsSync(join(half.findings[0].folder, "preceding")));
});
