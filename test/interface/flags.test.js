import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { BUNNY_CC, mustRun, needs, run, scratch } from "../support/index.js";
import { childrenOf, eventually, start, startBunny } from "../support/processes.js";
import { buildHarness, contentsOf } from "../support/programs.js";

const BODY = `if (size >= 6 && !memcmp(data + 2, "bug", 3)) abort();
  if (size == 4 && !memcmp(data, "wait", 4)) { puts("waiting"); fflush(stdout); sleep(600); }
  static volatile int sink; if (size > 1 && data[0] == 'a') sink++;`;
const FILES = { "all/1": "ab", "all/2": "x", crash: "12bug6789", "slow/wait": "wait", dict: '"a"\n"b"\n' };
const built = buildHarness(t, BODY, { files: FILES });
const { folder: cwd, program } = built;
const command = (...words) => run(program, words, { cwd });
const newFolder = (name) => (mkdirSync(join(cwd, name)), name);

await t.test("every flag of libFuzzer's is known", needs("clang"), async (t) => {
  const real = scratch(t, { "h.c": "int LLVMFuzzerTestOneInput(const char *d, unsigned long n) { return 0; }" });
  mustRun("clang", ["-fsanitize=fuzzer", "h.c"], { cwd: real });
  const names = Array.from(
    run("./a.out", ["-help=1"], { cwd: real }).stderr.matchAll(/^ (\w+)\s+\t/gm),
    ([, name]) => name,
  );
  t.ok(names.length > 60);
  const { stderr, status } = command(...names.map((name) => `-${name}=0`), "all/1");
  t.equal(status, 0);
  t.notMatch(stderr, /unrecognized/);
  t.match(stderr, /WARNING: -len_control=0 has no effect/);
});

await t.test("none turns one command into another", async (t) => {
  for (const flag of [
    "-analyze_dict=1",
    "-exit_on_item=abc",
    "-collect_data_flow=x",
    "-print_full_coverage=1",
    "-merge_inner=1",
  ])
    t.match(command(flag, "all"), { status: 1, stderr: `cannot do what ${flag} asks` });
  t.match(command("-set_cover_merge=1", "-merge_control_file=x", newFolder("few"), "all"), {
    status: 0,
    stderr: /MERGE-OUTER: 2 new files/,
  });
  t.match(command("-cleanse_crash=1", "-exact_artifact_path=clean", "crash"), { status: 0 });
  t.equal(readFileSync(join(cwd, "clean"), "latin1"), "  bug    ");
  t.match(command("-cleanse_crash=1", "crash"), { status: 1, stderr: /-exact_artifact_path/ });
  t.match(command("all/1", "-ignore_remaining_args=1", "-merge=1", "missing"), {
    status: 0,
    stderr: /Running 1 inputs/,
  });
});

await t.test("those that scripts pass are obeyed", async (t) => {
  t.equal(command("-error_exitcode=33", "crash").status, 33);
  writeFileSync(join(cwd, "list"), "all/2,crash\n");
  const made = ["-create_missing_dirs=1", "-artifact_prefix=made/here/", "made/corpus"];
  t.equal(command("-error_exitcode=34", "-seed_inputs=@list", "-runs=0", ...made).status, 34);
  t.same(contentsOf(join(cwd, "made/here")), [FILES.crash]);
  t.equal(command("-timeout=1", "-timeout_exitcode=35", "slow/wait").status, 35);
  const idle = buildHarness(t, "if (size == 9999) abort(); if (size && data[0] == 7) free(malloc(3 << 20));", {
    flags: ["-fsanitize=address", "-O0"],
  });
  t.match(run(idle.program, ["-stop_file=list", "-verbosity=0", "-max_len=9"], { cwd }), {
    status: 0,
    stderr: /^(?![^]*\n#\d)/,
  });
  t.match(run(idle.program, ["-malloc_limit_mb=2"], { cwd }), {
    status: 71,
    stderr: /out-of-memory \(malloc\(3145728\)\)/,
  });
});

await t.test("the lines that ClusterFuzz parses", async (t) => {
  const { stderr } = command("-dict=dict", "-fork=1", "-runs=0", "-print_final_stats=1", "-len_control=0", "all");
  for (const line of [
    /^Dictionary: 2 entries$/m,
    /^INFO: seed corpus: files: 2 .*rss: \d+Mb/m,
    /inputs larger than 4096 bytes$/m,
    /^INFO: -fork=1: fuzzing in separate process/m,
  ])
    t.match(stderr, line);
});

await t.test("what LLVMFuzzerInitialize makes of the command line counts", async (t) => {
  const before = `int LLVMFuzzerInitialize(int *argc, char ***argv) {
    static char *words[64];
    if (*argc < 2 || strcmp((*argv)[1], "mine")) abort();
    for (int i = 2; i < *argc; i++) words[i] = (*argv)[i];
    words[0] = **argv, words[1] = "-runs=77";
    *argv = words;
    return 0; }`;
  const own = buildHarness(t, "", { before, files: { input: "" } });
  t.match(run(own.program, ["mine"], { cwd: own.folder }), { status: 0, stderr: /Done 77 runs/ });
  t.match(run(own.program, ["mine", "input"], { cwd: own.folder }), { status: 0, stderr: /1 inputs 77 time/ });
});

await t.test("extra counters are coverage", async (t) => {
  const before = '__attribute__((section("__libfuzzer_extra_counters"))) uint8_t reached[251];';
  const files = { "all/a": "a", "all/b": "b", "all/bb": "bb", "all/last": Buffer.of(250), "kept/.keep": "" };
  for (const flags of [[], ["-fsanitize=address"]]) {
    const { folder, program } = buildHarness(t, "if (size) reached[data[0] % 251] = 1;", { before, files, flags });
    mustRun(program, ["-merge=1", "kept", "all"], { cwd: folder });
    t.same(contentsOf(join(folder, "kept")), ["", "a", "b", "\xfa"]);
  }
});

for (const words of [
  ["-runs=0", "all"],
  ["-merge=1", "none", "all"],
]) {
  const files = {
    "all/a": "A",
    "none/.keep": "",
    "h.c": "int seen;\nint LLVMFuzzerTestOneInput(const char *d, long n) {\nif (n && *d == 65)\nseen++;\nreturn 0; }\n",
  };
  await t.test(`a build for gcov writes its counts under ${words[0]}`, needs("gcov"), async (t) => {
    const cwd = scratch(t, files);
    for (const step of [["-c", "h.c"], ["h.o"]])
      mustRun(BUNNY_CC, ["--coverage", "-fsanitize=fuzzer", ...step], { cwd });
    mustRun("./a.out", words, { cwd });
    t.match(mustRun("gcov", ["-t", "h.o"], { cwd }).stdout, /^ +\d+\*?: +4:seen/m);
  });
  await t.test(`so does one for llvm-cov`, needs("clang", "llvm-profdata"), async (t) => {
    const cwd = scratch(t, files);
    mustRun(BUNNY_CC, ["-fprofile-instr-generate", "-fsanitize=fuzzer", "h.c"], { cwd, env: { BUNNY_CC: "clang" } });
    mustRun("./a.out", words, { cwd });
    t.match(
      mustRun("llvm-profdata", ["show", "--function=LLVMFuzzerTest", "default.profraw"], { cwd }).stdout,
      /Function count: [1-9]/,
    );
  });
}

await t.test("SIGUSR1 ends any of libFuzzer's commands well, and opens no debugger anywhere", async (t) => {
  const options = { cwd, env: { NODE_OPTIONS: "--inspect-port=127.0.0.1:0" } };
  const isAsleep = (pid) =>
    childrenOf(pid).some((child) => readFileSync(`/proc/${child}/comm`, "latin1") === "target\n" || isAsleep(child));
  const commands = [
    ["-merge=1", "all", "slow"],
    ["-minimize_crash=1", "slow/wait"],
    ["-jobs=1", newFolder("jobs"), "slow"],
    ["slow/wait"],
  ];
  await Promise.all(
    commands.map(async (words) => {
      const running = start(t, program, words, options);
      await (words.length === 1 ? running.says(/waiting/) : eventually(() => isAsleep(running.child.pid)));
      const { status, output } = await running.stop("SIGUSR1");
      t.equal(status, 0, words[0]);
      t.notMatch(output, /Debugger/);
    }),
  );
  t.same(readdirSync(join(cwd, "all")), ["1", "2"]);

  const campaign = startBunny(
    t,
    ["fuzz", "--jobs", "2", "--keep-going", "--time", "0", "--out", "out", "--", program],
    options,
  );
  const isNode = (pid) => readFileSync(`/proc/${pid}/comm`, "latin1").startsWith("node");
  // Nothing can listen until Node itself has started.
  await eventually(() => childrenOf(campaign.child.pid).filter(isNode).filter(isAsleep).length === 2);
  for (const pid of [campaign.child.pid, ...childrenOf(campaign.child.pid)])
    if (isNode(pid)) process.kill(pid, "SIGUSR1");
  await campaign.says(/runs\/s/);
  t.notMatch((await campaign.stop()).output, /Debugger|has died/);
});
