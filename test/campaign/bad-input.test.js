import { createHash } from "node:crypto";
import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, truncateSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { BUNNY, bunny, mustRun, needs, needsThat, run, stretched } from "../support/index.js";
import { buildHarness, fuzz, seedFiles } from "../support/programs.js";

await t.test("empty, huge, linked, nested and odd seeds are used or named", async (t) => {
  const files = { "seeds/empty": "", "seeds/huge": "", "seeds/a/b/nested": "n", elsewhere: "l", "seeds/.hidden": "h" };
  const built = buildHarness(t, 'if (size == 1) fprintf(fopen("seen", "a"), "%c", data[0]), fflush(0);', { files });
  const at = (name) => join(built.folder, "seeds", name);
  truncateSync(at("huge"), 17 << 20);
  symlinkSync("../elsewhere", at("link"));
  symlinkSync("nowhere", at("bro\x1b[2Jken\nlink"));
  symlinkSync("..", at("a/circle"));
  mustRun("mkfifo", [at("pipe")]);
  const { status, output } = fuzz(built, ["--runs", "3", "--seeds", "seeds"]);
  t.equal(status, 0);
  t.same([...readFileSync(join(built.folder, "seen"), "utf8")].sort(), ["l", "n"]);
  for (const warning of [
    /huge: it is larger than the limit of 16 MiB/,
    /bro\\x1b\[2Jken\\nlink: no such file/,
    /pipe: it is neither/,
    /3 seeds/,
  ])
    t.match(output, warning);
});

await t.test("a seed that cannot be read is named", needs("setpriv"), async (t) => {
  const { folder, program } = buildHarness(t, "", { files: seedFiles(["a", "b"]) });
  chmodSync(join(folder, "seeds/0"), 0);
  const withoutPower = process.getuid() === 0 ? ["setpriv", "--bounding-set=-dac_override,-dac_read_search"] : ["env"];
  const result = run(
    withoutPower[0],
    [...withoutPower.slice(1), process.execPath, BUNNY, "fuzz", "--runs", "5", "--seeds", "seeds", "--", program],
    { cwd: folder },
  );
  t.match(result, { status: 0, stdout: /Skipping seeds\/0: permission denied/ });
});

await t.test("a flood of output is cut, and the report after it is kept", async (t) => {
  const body = `static char line[1 << 16]; memset(line, 'x', sizeof line);
    if (size) { for (int i = 0; i < 800; i++) write(2, line, sizeof line); fputs("\\n::error::\\033[2J\\n", stderr); abort(); }`;
  const { findings } = fuzz(buildHarness(t, body, { files: seedFiles(["x"]) }), [
    "--runs",
    "1",
    "--seeds",
    "seeds",
    "--timeout",
    "1m",
  ]);
  const report = readFileSync(join(findings[0].folder, "report.txt"), "utf8");
  t.match(findings, [{ kind: "abort", stack: [{ line: 2 }] }]);
  t.ok(report.length < 100_000);
  t.match(report, "\\x3a:error::\\x1b[2J");
});

const FIND_MEMORY = `static uint8_t *shared; static size_t length; static uint64_t state = 1;
  static uint64_t next(void) BunnySkip { return (state = state * 6364136223846793005u + 1) >> 33; }
  __attribute__((constructor)) static void find(void) BunnySkip { char line[512]; FILE *maps = fopen("/proc/self/maps", "r");
    for (size_t start, end; fgets(line, sizeof line, maps);)
      if (strstr(line, "memfd:bunny") && sscanf(line, "%zx-%zx", &start, &end) == 2 && end - start > length) shared = (uint8_t *)start, length = end - start; }\n`;

for (const [name, scribble] of Object.entries({
  zeros: "memset(shared, 0, 4 << 20);",
  ones: "memset(shared, 0xff, 4 << 20);",
  noise: "for (size_t i = 0; i < 4 << 20; i++) shared[i] = next();",
  "a few words of the header":
    "state += getpid(); for (int i = 0; i < 3; i++) ((uint32_t *)shared)[next() % 56] = next() >> next() % 32;",
  "bytes all over": "for (int i = 0; i < 3000; i++) shared[next() % (i % 2 ? length : 4 << 20)] = next();",
})) {
  await t.test(`a target that writes ${name} over the shared memory harms only itself`, async (t) => {
    const built = buildHarness(t, `if (size > 0 && data[0] % 16 == 1) { ${scribble} }`, { before: FIND_MEMORY });
    const { status, output } = fuzz(built, ["--time", `${stretched(2)}s`, "--timeout", "100ms", "--keep-going"]);
    t.notMatch(output, /internal error/);
    t.ok([0, 1, 2].includes(status));
    if (!name.includes(" ")) t.match(output, /Found: wild-write[^]*Time is up/);
  });
}

await t.test("a start that crashes before the runtime is up is tried again, and blamed on no input", async (t) => {
  const before = `static void stumble(void) BunnySkip { FILE *tally = fopen("tally", "a"); fputc('x', tally); long count = ftell(tally); fclose(tally);
      if (count == 1) raise(SIGSEGV);
      while (count == 2) fputs("AddressSanitizer:DEADLYSIGNAL\\n", stderr); }
    __attribute__((used, section(".preinit_array"))) static void (*const early)(void) = stumble;`;
  const { status, findings, stats } = fuzz(buildHarness(t, "", { before }), ["--runs", "100"]);
  t.same([status, findings, stats.executions], [0, [], 100]);
});

await t.test("a target's temporary files are its own, and are swept as they pile up", async (t) => {
  const body = `char path[4096]; snprintf(path, sizeof path, "%s/fileXXXXXX", getenv("TMPDIR")); close(mkstemp(path));
    static int runs; usleep(100);
    if (++runs == 8000) abort();`;
  const built = buildHarness(t, body);
  const { status, stats, out } = fuzz(built, ["--runs", "10000"]);
  t.same([status, stats.unconfirmedFindings], [0, 0], "no process lives to make 8,000");
  t.notOk(existsSync(join(out, ".bunny-tmp")));
});

needs("unshare", "mount");
const canMount = run("sh", ["-c", "unshare -rm true"]).status === 0;
await t.test("a full disk", needsThat(canMount, "unshare and user namespaces"), async (t) => {
  const body = `static volatile int sink;
    if (size > 0 && data[0] > 'm') sink++;
    if (size == 4 && !memcmp(data, "fill", 4)) { static char block[4096]; FILE *file = fopen("disk/filler", "a");
      while (fwrite(block, sizeof block, 1, file) && !fflush(file)) {}
      abort(); }`;
  const { folder, program } = buildHarness(t, body, {
    files: { "first/a": "a", "first/z": "z", "second/f": "fill" },
  });
  mkdirSync(join(folder, "disk"));
  const script = `mount -t tmpfs -o size=256k none disk || exit 9
    "$0" "$1" fuzz --runs 2 --seeds first --out disk/out -- "$2" >/dev/null
    "$0" "$1" fuzz --runs 3 --seeds second --out disk/out -- "$2"; status=$?
    cp -a disk/out copy; exit $status`;
  const { status, stdout, stderr } = run("unshare", ["-rm", "sh", "-c", script, process.execPath, BUNNY, program], {
    cwd: folder,
  });
  t.match(
    { status, stderr },
    { status: 2, stderr: /Cannot write to the output folder .*no space left on device\.\nCheck/ },
  );
  const [command, name] = /echo \S+ \| base64 -d > (\S+)/.exec(stdout);
  mustRun("sh", ["-c", command], { cwd: folder });
  t.equal(readFileSync(join(folder, name), "utf8"), "fill", "the reproducer is on the terminal");
  const corpus = readdirSync(join(folder, "copy/corpus"));
  t.same(
    corpus.map((file) =>
      createHash("sha1")
        .update(readFileSync(join(folder, "copy/corpus", file)))
        .digest("hex"),
    ),
    corpus,
  );
  t.ok(corpus.length >= 2, "the corpus is whole");
  t.same(readdirSync(join(folder, "copy/findings")), []);
  t.equal(bunny(["fuzz", "--runs", "2", "--out", "copy", "--", program], { cwd: folder }).status, 0);
});
