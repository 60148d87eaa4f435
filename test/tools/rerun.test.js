import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { packagePath } from "../../dist/paths.js";
import { BUNNY_CC, long, mustRun, needs, scratch } from "../support/index.js";
import { buildProgram, fuzz } from "../support/programs.js";
import { outcomesOf } from "../support/reruns.js";

const HEADERS = ["fcntl", "fenv", "locale", "pthread", "sys/mman", "sys/socket", "sys/stat", "sys/time", "sys/wait"]
  .map((name) => `#include <${name}.h>\n`)
  .join("");

/** It prints all the state that it can see, and then spoils the part that each letter of its input names. */
const SPOILER = `${HEADERS}
  static int data = 1, zeroed[1 << 18]; static __thread int local = 2; static char *early; int in_library(int);
  __attribute__((constructor)) static void start(void) { early = strdup("early"); }
  __attribute__((destructor)) static void end(void) { puts("end"); }
  static void bye(void) { puts("bye"); } static void ignore(int signal) { (void)signal; }
  static int dive(int depth) { volatile char frame[512] = {0}; if (!depth) exit(7); return dive(depth - 1) + frame[1]; }
  int main(int argc, char **argv) {
    struct sigaction action; sigset_t mask; char text[64] = "", *big = calloc(1, 1 << 20), *folder = getcwd(NULL, 0);
    sigaction(SIGUSR1, NULL, &action); sigprocmask(0, NULL, &mask);
    int option = getopt(argc, argv, "v"), fd = open(argv[argc - 1], O_RDONLY); struct stat status; stat(argv[argc - 1], &status);
    printf("%d %d %d %s %d %d %ld %d %d ", data, zeroed[70000], local, early, option, fd, status.st_size, big[99999], in_library(0));
    printf("%d %d %s %s %o %d %d %d\\n", action.sa_handler == SIG_DFL, sigismember(&mask, SIGUSR2), getenv("SPOILT") ?: "",
           setlocale(LC_ALL, NULL), umask(022), rand(), fegetround(), strcmp(folder, "/proc") == 0);
    for (int i = 0, size = read(fd, text, 63); i < size; i++) switch (text[i]) {
      case 'g': data++, zeroed[70000]++, local++, in_library(1), big[99999]++; break;
      case 'h': free(early); early = strdup("late"); for (int n = 0; n < 3000; n++) memset(malloc(n), 1, n); break;
      case 'r': big = realloc(big, 3 << 20); big[2 << 20]++; break;
      case 'd': dup(fopen("/dev/null", "r") ? 1 : 0); close(0); break;
      case 'o': fflush(stdout); dup2(open("/dev/null", O_WRONLY), 1); break;
      case 'a': atexit(bye); break;
      case 's': signal(SIGUSR1, ignore); sigfillset(&mask); sigprocmask(SIG_BLOCK, &mask, NULL); break;
      case 'e': setenv("SPOILT", "yes", 1); argv[1][1] = 'x'; setlocale(LC_ALL, "C.UTF-8"); break;
      case 'c': umask(077); fesetround(FE_UPWARD); if (chdir("/proc")) return 1; break;
      case 'm': putchar(*(char *)mmap(NULL, size, PROT_READ, MAP_PRIVATE, fd, 0)); break;
      case 'f': printf("%d", !fopen("made", "wx")); break;
      case 'x': dive(300); break;
      case '_': _exit(3);
    }
    return 0; }`;
const LETTERS = [..."ghrdoasecmfx_"];
const INPUTS = LETTERS.flatMap((one) => [
  "",
  one,
  ...LETTERS.filter((_, index) => index % 5 === 0).map((other) => one + other),
]);
const LIBRARY = "static int n; int in_library(int add) { return n += add; }";

async function checkSameAsForks(t, target, inputs) {
  const folder = join(scratch(t), "runs");
  const forked = await outcomesOf(target, inputs, { folder, alwaysForks: true });
  t.equal(forked.reruns, 0);
  t.ok(new Set(forked.outcomes.map(({ stdout }) => stdout)).size > 1);
  for (const order of [(list) => list, (list) => list.toReversed()]) {
    const { outcomes, reruns, whyForked } = await outcomesOf(target, order(inputs), { folder });
    t.same(outcomes, order(forked.outcomes));
    t.same([reruns, whyForked], [inputs.length, undefined], "every input was rerun");
  }
}

const BUILDS = [["gcc"], ["gcc", "-static"], ["gcc", "-fsanitize=address,undefined"], ["clang", "-fsanitize=address"]];
for (const [compiler, ...flags] of BUILDS) {
  t.test(`each run sees what a fresh process would: ${compiler} ${flags}`, needs(compiler), async (t) => {
    const cwd = scratch(t, { "library.c": LIBRARY });
    const library = flags.includes("-static") ? join(cwd, "library.c") : join(cwd, "library.so");
    if (library.endsWith(".so"))
      mustRun(BUNNY_CC, ["-shared", "-fPIC", ...flags, "library.c", "-o", library], {
        cwd,
        env: { BUNNY_CC: compiler },
      });
    const { program } = buildProgram(t, SPOILER, { compiler, flags: [...flags, library, "-lm", "-w"] });
    await checkSameAsForks(t, { program, args: ["-v", "@@"] }, INPUTS);
  });
}

t.test("and so does each run of a C++ program", async (t) => {
  const cwd = scratch(t, {
    "main.cc": `#include <iostream>\n#include <map>\n#include <stdexcept>
      struct Loud { int n = 0; ~Loud() { std::cout << "gone " << n; } }; static std::map<char, int> seen{{'a', 1}};
      int main() { static Loud loud; thread_local Loud own; std::cout << 255 << std::hex << seen.size(); char c;
        try { while (std::cin >> c) { loud.n = own.n += ++seen[c]; if (c == 'x') throw std::runtime_error("x"); } }
        catch (const std::exception &) { std::exit(2); } }`,
  });
  mustRun(packagePath("toolchain/bunny-c++"), ["-O1", "-fsanitize=address", "main.cc", "-o", "main"], { cwd });
  await checkSameAsForks(t, { program: join(cwd, "main") }, INPUTS);
});

const reading = (body, before = "") =>
  `${HEADERS}${before} int main(void) { int c = getchar(); ${body} return c == 'q'; }`;
const OBSTACLES = {
  "starts threads": "pthread_t id; pthread_create(&id, NULL, idle, NULL); pthread_join(id, NULL);",
  "starts other processes": "if (!fork()) _exit(0); wait(NULL);",
  "opens sockets": "close(socket(AF_UNIX, SOCK_STREAM, 0));",
  "system call 37 cannot be undone": "alarm(100);",
};
for (const [reason, body] of Object.entries(OBSTACLES)) {
  t.test(`a program is forked, with a word, if it ${reason}`, async (t) => {
    const source = (when) => reading(`if (${when}) { ${body} }`, "static void *idle(void *p) { return p; }");
    const { status, output } = fuzz(buildProgram(t, source("1"), { flags: ["-pthread"] }), ["--runs", "1500"]);
    t.match(
      { status, lines: output.match(/forked for each input.*/g) },
      { status: 0, lines: { length: 1, 0: reason } },
    );

    const { program } = buildProgram(t, source("c == 'z'"), { flags: ["-pthread"] });
    const { reruns, whyForked } = await outcomesOf({ program }, [..."a".repeat(20), "z", ..."a".repeat(20)]);
    t.same([reruns, whyForked], [40, undefined], "and for that input alone if it is rare");
  });
}

/** No snapshot holds a shared mapping, and in a fork it would outlive the run too. So this goes by the process's id. */
const KNOWS_RERUNS = `static int *last; __attribute__((constructor)) static void start(void) {
  last = mmap(NULL, 4, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0); }`;

t.test("a difference from a fork is noticed", async (t) => {
  const { program } = buildProgram(t, reading('if (*last == getpid()) puts("again"); *last = getpid();', KNOWS_RERUNS));
  t.match(await outcomesOf({ program }, [..."a".repeat(10)]), { reruns: 2, whyForked: /behaves differently/ });
});

t.test("a crash that only a rerun causes is no finding and no warning", async (t) => {
  const target = buildProgram(t, reading("if (*last == getpid()) abort(); *last = getpid();", KNOWS_RERUNS));
  const { status, stats, out } = fuzz(target, ["--runs", "900"]);
  t.match({ status, stats }, { status: 0, stats: { unconfirmedFindings: 0, verdict: { warnings: { length: 0 } } } });
  t.notMatch(readFileSync(join(out, "junit.xml"), "utf8"), /abort/);
});

long(t).test("nor is its report taken for that of a later crash", async (t) => {
  const body =
    "volatile char *p = malloc(1); if (*last == getpid() && c != 'B') p[1] = 0; *last = getpid(); if (c == 'B') abort();";
  const target = buildProgram(t, reading(body, KNOWS_RERUNS), { flags: ["-fsanitize=address"] });
  t.same(
    fuzz(target, ["--runs", "900", "--keep-going"]).findings.map(({ kind }) => kind),
    ["abort"],
  );
});

const BUGS = {
  "heap-buffer-overflow": "volatile char *p = malloc(3); p[3] = 1;",
  hang: 'for (;;) __asm__ volatile("");',
  abort: "abort();",
  "out-of-memory": "for (;;) memset(malloc(1 << 24), 1, 1 << 24);",
};
for (const [kind, body] of Object.entries(BUGS)) {
  t.test(`${kind} is found among reruns`, async (t) => {
    const source = reading(`if (c == 'B' && getchar() == 'U' && getchar() == 'G') { ${body} }`);
    const target = buildProgram(t, source, { flags: ["-fsanitize=address", "-fno-builtin"] });
    const limits = kind === "hang" ? ["--timeout", "300ms"] : ["--memory-limit", "300m"];
    t.match(fuzz(target, ["--runs", "100000", ...limits]).findings, [{ kind, input: "BUG" }]);
  });
}

t.test("--fork gives every input a process of its own", async (t) => {
  const log = join(scratch(t), "log");
  const target = buildProgram(t, reading(`fprintf(fopen("${log}", "a"), "%d ", getpid());`));
  const processes = (...flags) => {
    writeFileSync(log, "");
    fuzz(target, ["--runs", "300", ...flags]);
    return new Set(readFileSync(log, "utf8").split(" ")).size;
  };
  t.ok(processes() < 50);
  t.ok(processes("--fork") >= 300);
});
