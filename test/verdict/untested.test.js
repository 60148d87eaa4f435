// Green means tested.
import { join } from "node:path";
import * as api from "bunny-fuzzer";
import t from "tap";
import { bunny, long, mustRun, needs, stretched } from "../support/index.js";
import { freePort } from "../support/processes.js";
import { buildHarness, buildProgram, fuzz, seedFiles } from "../support/programs.js";
import { inCi } from "./support.js";

const USE = "static volatile int sink; static void use(int c) { if (c > 'm') sink++; if (c % 2) sink--; }\n";
const SYSTEM = "#include <fcntl.h>\n#include <sys/mman.h>\n#include <sys/stat.h>\n#include <sys/wait.h>\n";

await t.test("a program that never reads its input is an error in every report", async (t) => {
  const built = buildProgram(
    t,
    'int main(int count, char **words) { if (count < 2) fputs("usage: tool FILE\\n", stderr); }',
  );
  const seen = inCi(built.folder, ["fuzz", "--time", "1h", "--out", "out", "--", built.program]);
  t.match(seen, {
    status: 2,
    stderr: /never read its input on stdin.*\nusage: tool FILE\n.*@@/,
    stdout: /^::error title=target could not be fuzzed::.*never read/m,
    summary: /Error: it could not be fuzzed<br>.*never read/,
    junit: /errors="1"[^]*never read/,
    sarif: { invocations: [{ executionSuccessful: false }] },
    page: /class="verdict error"[^]*never read/,
    verdict: { outcome: "error" },
  });
  t.notMatch(seen.output, /No findings/);
  await t.rejects(api.fuzz({ program: built.program, runs: 100, out: join(built.folder, "api") }), {
    message: /never read/,
  });
  t.match(fuzz(built, ["--runs", "200", "--jobs", "2"]), { status: 2, stderr: /never read/ }, "with jobs too");
  t.match(fuzz(built, ["--runs", "200"], ["@@"]), { status: 2, stderr: /never read its input file, @@/ });
  t.match(fuzz(built, ["--runs", "200", "--input-file", "f"], ["x"]), {
    status: 2,
    stderr: /never read its input file/,
  });
  t.match(fuzz(built, ["--runs", "5"]), { status: 0, output: /Warning: .*never read/ }, "a handful of runs only warns");
  mustRun("gcc", ["target.c", "-o", "plain"], { cwd: built.folder });
  t.match(fuzz({ ...built, program: "./plain" }, ["--runs", "100", "--uninstrumented"]), {
    status: 2,
    stderr: /never read/,
  });
});

await t.test("any way to read it counts, in however short a campaign", async (t) => {
  const built = buildProgram(
    t,
    `${SYSTEM}${USE} int main(int count, char **words) { char c = 0; struct stat status;
      switch (words[1][0]) {
        case 'm': { char *data = mmap(0, 1, PROT_READ, MAP_PRIVATE, 0, 0); if (!fstat(0, &status) && status.st_size) c = *data; break; }
        case 'p': pread(0, &c, 1, 0); break;
        case 'd': read(open("/dev/stdin", O_RDONLY), &c, 1); break;
        case 'r': read(0, &c, 1); lseek(0, 0, SEEK_SET); break;
        case 's': if (!stat(words[2], &status) && status.st_size > 1000) read(open(words[2], O_RDONLY), &c, 1); break;
        case 'w': read(open(words[2], O_RDWR), &c, 1); break;
        case 'u': read(open(words[2], O_RDONLY), &c, 1); unlink(words[2]); break;
        case 'c': if (fork() == 0) execlp("cat", "cat", NULL); wait(0); break;
      }
      use(c); }`,
  );
  for (const args of [["m"], ["p"], ["d"], ["r"], ["c"], ["s", "@@"], ["w", "@@"], ["u", "@@"]])
    t.match(fuzz(built, ["--runs", "1"], args), { status: 0, output: /No findings\.\n$/ }, args[0]);
});

await long(t).test("every turn of an AFL loop must read", async (t) => {
  const loop = (before, inside) =>
    buildProgram(t, `${USE} __AFL_FUZZ_INIT(); int main(void) { ${before} while (__AFL_LOOP(1000)) { ${inside} } }`);
  const wrong = { status: 2, stderr: /does not read a new input in each turn/ };
  const buffer = "unsigned char *data = __AFL_FUZZ_TESTCASE_BUF;";
  for (const [before, inside, wanted] of [
    ["int c = getchar();", "use(c);", wrong],
    ["int c = -2;", "if (c == -2) c = getchar(); use(c);", wrong],
    [`${buffer} int size = __AFL_FUZZ_TESTCASE_LEN;`, "if (size) use(*data);", wrong],
    ["", "use(getchar());", { status: 0 }],
    [buffer, "if (__AFL_FUZZ_TESTCASE_LEN) use(*data);", { status: 0 }],
    [buffer, "use(*data);", { status: 0 }],
  ])
    t.match(fuzz(loop(before, inside), ["--runs", "100"]), wanted, `${before} ... ${inside}`);
  const late = buildProgram(t, `${USE} int main(void) { int c = getchar(); __AFL_INIT(); use(c); }`);
  t.match(fuzz(late, ["--runs", "100"]), { status: 2, stderr: /never read[^]*__AFL_INIT/ });
});

await t.test("a server must read its socket", async (t) => {
  const built = buildProgram(
    t,
    `#include <arpa/inet.h>\n${USE} int main(int count, char **words) { char c = 0, mode = words[2][0];
      struct sockaddr_in at = {AF_INET, htons(atoi(words[1])), {htonl(INADDR_LOOPBACK)}};
      int fd = socket(AF_INET, count > 3 ? SOCK_DGRAM : SOCK_STREAM, 0);
      setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int));
      if (bind(fd, (void *)&at, sizeof at)) return 1;
      if (count == 3) { listen(fd, 1); fd = accept(fd, 0, 0); }
      if (mode == 'r') read(fd, &c, 1);
      if (mode == 'c') close(fd);
      use(c); pause(); }`,
  );
  const port = String(await freePort());
  for (const [kind, args, status] of [
    ["--tcp", ["reads"], 0],
    ["--tcp", ["ignores"], 2],
    ["--tcp", ["closes"], 2],
    ["--udp", ["reads", "udp"], 0],
    ["--udp", ["ignores", "udp"], 2],
  ])
    t.match(
      fuzz(built, ["--runs", "100", kind, port], [port, ...args]),
      { status, output: status ? /never read what it was sent/ : /No findings/ },
      `${kind} ${args}`,
    );
});

await t.test("a main that never calls the program's harness", async (t) => {
  const built = buildProgram(
    t,
    `${USE} int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) { use(*data); return 0; }
    int main(int count, char **words) { uint8_t c = fgetc(fopen(words[1], "r")); if (count > 2) LLVMFuzzerTestOneInput(&c, 1); }`,
    { flags: ["-O0"] },
  );
  t.match(fuzz(built, ["--time", "1h"], ["@@"]), { status: 2, stderr: /never called its LLVMFuzzerTestOneInput/ });
  t.equal(fuzz(built, ["--runs", "20"], ["@@", "call"]).status, 0);
});

await t.test("a campaign whose time ends among its seeds", async (t) => {
  const built = buildHarness(t, "usleep(50000);", {
    files: seedFiles(Array.from({ length: 5000 }, (_, n) => String(n))),
  });
  const seen = inCi(built.folder, [
    "fuzz",
    "--time",
    `${stretched(2)}s`,
    "--seeds",
    "seeds",
    "--out",
    "out",
    "--",
    built.program,
  ]);
  t.match(seen, {
    status: 2,
    stderr: /time ran out after \d+ of the starting inputs/,
    junit: /<error/,
    stdout: /^::error/m,
  });
  t.match(
    fuzz(built, ["--runs", "3", "--seeds", "seeds"]),
    { status: 0, output: /No findings\.\n$/ },
    "--runs did as asked",
  );
});

const DEEP = Array.from({ length: 20 }, (_, at) => `if (data[${at} % size] > ${at * 9}) sink++;`).join("\n");
const HASH = "uint64_t h = 1; for (size_t i = 0; i < size; i++) h = (h ^ data[i]) * 0x100000001b3, h ^= h >> 29;";
for (const [name, body, warning] of [
  ["every input is rejected", "if (size > 1) sink++; return -1;", /rejected nearly every input/],
  ["no input changes the coverage", "sink = size;", /No input changed the coverage/],
  [
    "a check stops nearly every run",
    `if (size < 2) return 0; ${HASH}\nif (h != 12345) return 0;\n${DEEP}`,
    /ends early, probably at .*target\.c:3/,
  ],
  ["descriptors run out", "if (size > 1) sink = dup(0);", /leaves files or sockets open/],
]) {
  await t.test(`a warning in every report when ${name}`, async (t) => {
    const built = buildHarness(t, body, { before: USE });
    const seen = inCi(built.folder, ["fuzz", "--runs", "30000", "--seed", "1", "--out", "out", "--", built.program]);
    t.match(seen, { status: 0, stdout: /Warning: .*\nReached the run limit.*\nNo findings; 1 warning\.\n::warning / });
    const notes = JSON.stringify(seen.sarif.invocations);
    for (const text of [seen.stdout, seen.summary, seen.junit, notes, seen.page]) t.match(text, warning);
    t.match(bunny(["merge", "--out", "all", "out"], { cwd: built.folder }), { status: 0, stdout: warning });
    t.notMatch(fuzz(built, ["--runs", "20"]).output, /1 warning/, "but not after a handful of runs");
  });
}

for (const [compiler, flags, line] of [
  ["gcc", [], /Sanitizers: +none, so most memory errors will be missed/],
  ["gcc", ["-fsanitize=undefined"], /Sanitizers: +undefined, so most memory errors will be missed/],
  ["gcc", ["-fsanitize=address,undefined"], /Sanitizers: +address, undefined, leak\n/],
  ["clang", ["-fsanitize=address"], /Sanitizers: +address, leak\n/],
])
  await t.test(`the header names the sanitizers (${compiler} ${flags})`, needs(compiler), async (t) => {
    t.match(fuzz(buildHarness(t, "", { compiler, flags }), ["--runs", "1"]).output, line);
  });

await t.test("a merge carries its shards' errors", async (t) => {
  const { folder: cwd, program } = buildHarness(t, "", {
    before: 'int LLVMFuzzerInitialize(int *c, char ***v) { if (getenv("DIE")) abort(); return 0; }',
  });
  const shard = (out, env, name = program) => bunny(["fuzz", "--runs", "9", "--out", out, "--", name], { cwd, env });
  shard("absent");
  t.same(
    [shard("good").status, shard("died", { DIE: "1" }).status, shard("absent", {}, "./nothing").status],
    [0, 2, 2],
  );
  t.match(inCi(cwd, ["merge", "--out", "out", "good", "died", "absent"]), {
    status: 2,
    stderr: /died: .*before its first input[^]*absent: Cannot find the program/,
    junit: /errors="1"/,
  });
  mustRun("rm", ["died/stats.json"], { cwd });
  t.equal(bunny(["merge", "--out", "old", "good", "died"], { cwd }).status, 2, "as the first release recorded them");
  shard("died");
  t.equal(bunny(["merge", "--out", "out", "good", "died"], { cwd }).status, 0, "until they are mended");
});
