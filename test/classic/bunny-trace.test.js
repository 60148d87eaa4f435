import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { PROTOCOL, layout } from "../../dist/execute/addon.js";
import { RingReader } from "../../dist/execute/ring-reader.js";
import { SharedMemory } from "../../dist/execute/shared-memory.js";
import { packagePath } from "../../dist/paths.js";
import { needs, run } from "../support/index.js";
import { buildProgram } from "../support/programs.js";

const BUNNY_TRACE = packagePath("dist/cli/bunny-trace.js");

/** The trace between its first and last lines, with each pid or thread id as a letter, in order of appearance. */
function trace(t, source, options) {
  const { program } = buildProgram(t, source, options);
  const { stderr, status } = run(process.execPath, [BUNNY_TRACE, program]);
  const ids = new Map();
  const letter = (id) => ids.get(Number(id)) ?? ids.set(Number(id), "ABCDE"[ids.size]).get(Number(id));
  t.equal(status, 0);
  return /started at [\d/]{10} [\d:]{8} \+\+\+\n(.*)\n\+\+\+ Trace complete \([\d.]+ secs\) \+\+\+\n$/s
    .exec(stderr)[1]
    .split("\n")
    .filter((line) => /^(\[|---)/.test(line))
    .map((line) => line.replace(/(?<=^\[|rocess )\d+/, letter));
}

for (const compiler of ["gcc", "clang"]) {
  t.test(`the classic sample (${compiler})`, needs(compiler), async (t) => {
    const source = `int foo1(int a) { return 7; } int foo2(int a) { return 9; } void something(int a, int b) {}
      int name13(int a, int b, int c) { return 0; }
      int main() { foo1(1); foo2(2); something(3, 4); name13(5, 6, 7); BunnySnoop 10; return 0; }`;
    t.same(trace(t, source, { compiler }), [
      "[A] 000 .- main()",
      "[A] 001 | .- foo1(1)",
      "[A] 001 | `- = 7",
      "[A] 001 | .- foo2(2)",
      "[A] 001 | `- = 9",
      "[A] 001 | .- something(3, 4)",
      "[A] 001 | `- = 0",
      "[A] 001 | .- name13(5, 6, 7)",
      "[A] 001 | `- = 0",
      "[A] 000 +--- 10",
      "[A] 000 `- = 0",
      "--- Process A exited (code=0) ---",
    ]);
  });

  t.test(`depth recovers after longjmp, in recursion too (${compiler})`, needs(compiler), async (t) => {
    const source = `#include <setjmp.h>
      jmp_buf back; void after(void) {}
      int dive(int n) { if (n == 2) if (setjmp(back)) { after(); return 5; } if (n == 0) longjmp(back, 1); return dive(n - 1); }
      int main(void) { return dive(3); }`;
    t.same(trace(t, source, { compiler }).slice(4), [
      "[A] 004 | | | | .- dive(0)",
      "[A] 003 | | | .- after()",
      "[A] 003 | | | `- = 0",
      "[A] 002 | | `- = 5",
      "[A] 001 | `- = 5",
      "[A] 000 `- = 5",
      "--- Process A exited (code=5) ---",
    ]);
  });
}

t.test("wide, floating and many values", async (t) => {
  const source = `struct pair { int a, b; };
    float f(long a, long b, int c, unsigned d, signed char e, double g, struct pair p) { return 2; }
    int main(void) { f(0x1122334455667788, -5000000000, -1000000, 4000000000u, -3, 0.1, (struct pair){0}); }`;
  t.same(trace(t, source).slice(1, 3), [
    "[A] 001 | .- f(0x1122334455667788, 0xfffffffed5fa0e00, 0xfff0bdc0, 0xee6b2800, -3, 0.1, ?)",
    "[A] 001 | `- = 2.0",
  ]);
});

t.test("threads and children are kept apart, and a child's crash is seen", async (t) => {
  const source = `#include <pthread.h>
    #include <sys/wait.h>
    void *work(void *unused) { return 0; } void fail(void) { abort(); } int split(void) { return fork() ? wait(0) > 0 : 0; }
    int main(void) { pthread_t thread; pthread_create(&thread, 0, work, 0); pthread_join(thread, 0);
      if (!split()) fail(); raise(SIGTERM); }`;
  t.same(trace(t, source), [
    "[A] 000 .- main()",
    "[B] 000 .- work(0)",
    "[B] 000 `- = 0",
    "[A] 001 | .- split()",
    "[C] -1 < `- = 0",
    "[C] -1 < .- fail()",
    "[A] 001 | `- = 1",
    "--- Process A killed (signal 15) ---",
    "--- (Child process C crashed) ---",
  ]);
});

t.test("a full ring loses nothing, and the trace goes to descriptor 99 if it is open", async (t) => {
  const { folder, program } = buildProgram(
    t,
    'void take(int n) {} int main(int argc, char **argv) { for (int i = 0; i < 40000; i++) take(i); printf("%c%s", getchar(), argv[1]); }',
  );
  const result = run("bash", ["-c", '"$@" 99>trace', "-", process.execPath, BUNNY_TRACE, program, "-h"], {
    cwd: folder,
    input: "x",
  });
  t.same([result.stdout, result.stderr], ["x-h", ""]);
  const taken = readFileSync(join(folder, "trace"), "utf8").match(/(?<=take\()\d+/g);
  t.ok(taken.length === 40000 && taken.every((value, index) => Number(value) === index));
});

t.test("a writer killed in mid-event does not block the reader", async (t) => {
  const memory = new SharedMemory();
  t.teardown(() => memory.close());
  const reader = new RingReader(memory);
  const writer = spawn("sleep", ["100"]);
  const ring = new DataView(memory.ring.buffer, memory.ring.byteOffset);
  ring.setUint32(layout.event.state.offset, writer.pid, true);
  ring.setUint32(layout.event.sizeof + layout.event.state.offset, PROTOCOL.SLOT_READY, true);
  ring.setUint32(layout.event.sizeof + layout.event.site.offset, 42, true);
  const sites = [];
  const listener = { values: (event) => sites.push(event.site) };
  t.equal(reader.drain(listener), 0, "it waits for a live one");
  writer.kill();
  await once(writer, "exit");
  reader.drain(listener);
  t.same(sites, [42]);
});

t.test("an uninstrumented program, a missing one, and a signal", async (t) => {
  t.match(run(process.execPath, [BUNNY_TRACE, "false"]), {
    status: 0,
    stderr: /Untraced process \d+ exited \(code=1\)/,
  });
  t.match(run(process.execPath, [BUNNY_TRACE, "./missing"]), { status: 1, stderr: /Cannot find the program/ });
  const child = spawn(process.execPath, [BUNNY_TRACE, buildProgram(t, "int main(void) { pause(); }").program]);
  let output = "";
  child.stderr.on("data", (text) => (output += text).includes("main()") && !child.killed && child.kill());
  t.same(await once(child, "close"), [1, null]);
  t.match(output, "--- Tracer exiting on signal 15 ---");
});
