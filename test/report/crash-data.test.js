import { join } from "node:path";
import t from "tap";
import { crashDataOf } from "../../dist/report/crash-data.js";
import { readFindings } from "../../dist/store/finding-files.js";
import { buildHarness, fuzz } from "../support/programs.js";

const before = `#include <pthread.h>
  static int *volatile nowhere; static volatile int sink; static char **volatile held;
  __attribute__((noinline)) static int ping(int n);
  __attribute__((noinline)) static int pong(int n) { return sink + ping(n + 1) + 1; }
  __attribute__((noinline)) static int ping(int n) { return sink + pong(n + 1) + 1; }
  static void *race(void *unused) { sink++; return unused; }`;
const GDB = (signal, ...frames) =>
  new RegExp(`^Program received signal ${signal}.*\\n${frames.map((name) => `(?:#\\d+  )?${name}.*`).join("\\n")}$`);
const HARNESS = "LLVMFuzzerTestOneInput \\(\\) at ";
const KINDS = {
  "a signal with no sanitizer": ["*nowhere = 1;", [], GDB("SIGSEGV", HARNESS)],
  "an abort": ["abort();", ["-fsanitize=address"], GDB("SIGABRT", HARNESS)],
  "an exit": ["exit(3);", [], GDB("SIGKILL", "\\[Non-crash bug\\] exit in LLVM", HARNESS)],
  "a recursion, wherever it ends": ["sink = pong(0);", ["-fsanitize=address"], GDB("SIGSEGV", "ping", "pong")],
  "a leak of a block that owns another": [
    'held = malloc(8); *held = strdup("kept"); held = NULL;',
    ["-fsanitize=address"],
    /^==\d+==ERROR: LeakSanitizer[^#]*#0 (?![^]*#0 )[^]*#1 0x\w+ in LLVMFuzzerTestOneInput /,
  ],
  "undefined behaviour": [
    "sink = 1 << size * 40;",
    ["-fsanitize=undefined"],
    /^target\.c:\d+:\d+: runtime error: .*\n +#0 0x\w+ in LLVMFuzzer/,
  ],
  "a race": [
    "pthread_t other; pthread_create(&other, 0, race, 0); usleep(9000); sink++; pthread_join(other, 0);",
    ["-fsanitize=thread"],
    /^WARNING: ThreadSanitizer: data race[^]*\n {4}#0 race \S+:\d+ \(module\)\n/,
  ],
};

for (const [name, [body, flags, form]] of Object.entries(KINDS)) {
  await t.test(name, async (t) => {
    const built = buildHarness(t, `if (size == 1) { ${body} }`, {
      before: `\n${before}`,
      flags,
      files: { "seeds/a": "a" },
    });
    const [finding] = fuzz(built, ["--seeds", "seeds", "--runs", "5"]).findings;
    t.match(crashDataOf(readFindings(join(finding.folder, ".."))[0]), form);
  });
}

const frames = ["b(int)", "a(int)"].map((name) => ({ module: "/x", offset: 1, function: name }));
t.match(
  crashDataOf({ kind: "stack-overflow", report: "", stack: Array(9).fill(frames).flat() }),
  /#0 {2}a \(\)\n#1 {2}b \(\)$/,
  "in C++ too",
);
