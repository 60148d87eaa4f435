import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { BUNNY_MAIN, bunnyMain, FEW_RUNS, partsFolder, runReplayCommand } from "../support/classic.js";
import { mustRun, run, scratch, stretched } from "../support/index.js";
import { buildHarness, buildProgram, fuzz } from "../support/programs.js";

const ONCE = join(scratch(t), "once");
const quiet = buildHarness(t, "");
const faulty = buildProgram(
  t,
  `void tick(void) { usleep(5000); }
  int main(int argc, char **argv) {
    char text[8] = ""; fread(text, 1, 7, argc > 1 ? fopen(argv[1], "r") : stdin);
    if (!strcmp(text, "c")) abort();
    if (!strcmp(text, "\`")) *(volatile int *)0 = 1;
    if (!strcmp(text, "<ac>")) abort();
    if (!strcmp(text, "s")) pause();
    if (!strcmp(text, "x")) for (;;) tick();
    if (!strcmp(text, "1") && access("${ONCE}", F_OK) != 0) fopen("${ONCE}", "w"), abort();
    return 7; }`,
);

t.test("the stage flags set how many runs each stage makes", async (t) => {
  const stages = (flags) => Object.values(bunnyMain(quiet, "abcd", `-z ${flags}`).stages).join(" ");
  t.equal(stages(""), "0 228 120 64 9 20 20 10 4096");
  t.equal(stages("-B 5+2 -X 1:0x41 -X 2:-010 -Y 1 -C 2 -O 1 -R 7 -F 5"), "0 90 7 8 7 10 6 5 7");
  t.equal(stages("-B 5:2 -8 -C 3+2 -F 4"), "0 90 2096 32 6 14 0 7 4096");
  t.same(bunnyMain(quiet, "abcd", "-z -k").stages, { 8: 4096 });
});

t.test("-X supplies a value, and -S sets how far a trial strays", async (t) => {
  const built = buildHarness(t, `if (size >= 4 && !memcmp(data, "\\xef\\xbe\\xad\\xde", 4) || size > 12) abort();`);
  t.same(bunnyMain(built, "abcd", "-k -C 1 -F 20 -S 1").faults, []);
  t.equal(bunnyMain(built, "abcd", "-k -C 1 -F 20 -S 100 --runs 4000").faults.length, 1);
  t.match(bunnyMain(built, "abcd", "-X 4:0xdeadbeef --runs 300").faults, [{ parts: { seed: "\xef\xbe\xad\xde" } }]);
});

t.test("a fault is saved with its kind, stack and replay command, and ends the round unless -n", async (t) => {
  const first = bunnyMain(faulty, "a", FEW_RUNS);
  t.match(first, {
    status: 0,
    faults: [{ kind: "abort", parts: { seed: "c" }, stack: [{ function: "main", line: 4 }] }],
  });
  t.equal(first.faults.length, 1);
  t.match(
    first.output,
    /DETECTED \+\+\+\n +Diagnosis +: abort.*\n +Location +: main.*\n +Capture +: .*FAULT000\/001.*\n +Trigger +: stage 1/,
  );
  t.notMatch(first.output, "\x07");
  t.equal(readFileSync(join(first.out, "BUNNY.log"), "utf8"), first.output);
  t.same(readdirSync(first.out), ["BUNNY.log", "FAULT000", "case000"]);
  t.match(runReplayCommand(first.faults[0].replayCommand), { status: 1, output: /abort in main/ });

  const second = bunnyMain(faulty, "a", `${FEW_RUNS} -B 2 -n -g --fail-on-fault`, { out: first.out });
  t.match(second, { status: 2, output: /again; it is in FAULT000\/001\.\n\p{Cc}/u });
  t.same(
    second.faults.map(({ kind }) => kind),
    ["abort", "segmentation-fault"],
  );
  t.same(second.faults[0], first.faults[0], "a rerun leaves what is there");
});

t.test("-f delivers through a file, with kept parts in their places", async (t) => {
  const parts = { "0.keep": "<", 1: "a", "2.keep": "", 3: "a", "4.keep": ">" };
  const { faults } = bunnyMain(faulty, parts, `${FEW_RUNS} -f in$put`, { args: ["in$put"] });
  t.same(faults[0].parts, { ...parts, 3: "c" });
  t.match(runReplayCommand(faults[0].replayCommand, faulty.folder), { status: 1, output: /target\.c:6/ });
  const harness = buildHarness(t, `if (size == 4 && !memcmp(data, "<ac>", 4)) abort();`);
  t.same(bunnyMain(harness, parts, FEW_RUNS).faults[0].parts, { ...parts, 3: "c" }, "a harness gets them joined");
});

function stallBeforeHang(more = "") {
  const milliseconds = stretched(200);
  return `-s ${milliseconds} -x ${3 * milliseconds} ${more}`;
}

t.test("-s ends a run that enters no function, and -x one that never ends", async (t) => {
  t.match(bunnyMain(faulty, "s", "-s 150").faults, [{ kind: "stall" }]);
  t.match(bunnyMain(faulty, "x", stallBeforeHang("-M 1")).faults, [{ kind: "hang" }]);
});

t.test("-s takes calls of a function whose entry counter is implied as signs of life", async (t) => {
  const source = `__attribute__((noinline)) int sign(int n) { if (n < 0) return -1; return 1; }
    int main(void) { if (getchar() == 'x') for (volatile int n = 0;;) n = sign(n), usleep(1000); }`;
  t.match(bunnyMain(buildProgram(t, source), "x", stallBeforeHang()).faults, [{ kind: "hang" }]);
});

t.test("-a drops a fault that does not happen again", async (t) => {
  t.match(bunnyMain(faulty, "0", `${FEW_RUNS} --fork`).faults, [{ reproduced: 0 }]);
  mustRun("rm", [ONCE]);
  t.same(bunnyMain(faulty, "0", `${FEW_RUNS} --fork -a 2`).faults, []);
  t.match(bunnyMain(faulty, "a", `${FEW_RUNS} -a 5`).faults, [{ reproduced: 5 }]);
});

t.test("-d accepts an uninstrumented program, for one round", async (t) => {
  mustRun("gcc", ["-w", "target.c", "-o", "plain"], { cwd: faulty.folder });
  const plain = { folder: faulty.folder, program: join(faulty.folder, "plain") };
  t.match(bunnyMain(plain, "a", FEW_RUNS), { status: 1, output: /not instrumented.*\n.*-d/ });
  const { rounds, faults } = bunnyMain(plain, "a", `${FEW_RUNS} -d`);
  t.match({ rounds, faults }, { rounds: 1, faults: [{ kind: "abort" }] });
  t.equal(runReplayCommand(faults[0].replayCommand).status, 1);
  t.match(bunnyMain(plain, "s", "-d -s 20 -x 300").faults, [{ kind: "hang" }], "it has no calls to stall on");
  t.match(bunnyMain(faulty, "z", `${FEW_RUNS} -d --runs 4`).output, /1 call,/, "feedback is used if there is any");

  const seeds = partsFolder(plain.folder, "a");
  const { findings } = fuzz(
    plain,
    [
      "--uninstrumented",
      "--seeds",
      seeds,
      "--max-length",
      "1",
      "--input-file",
      "f",
      "--timeout",
      "100ms",
      "--runs",
      "5000",
    ],
    ["f"],
  );
  t.match(findings[0].replayCommand, /--input-file .* --uninstrumented/);
});

t.test("--resume goes on with the queue", async (t) => {
  const built = buildHarness(t, "take(*data & 1); take(*data & 2);", { before: "void take(int value) {}" });
  const first = bunnyMain(built, "\0", `${FEW_RUNS} --runs 16`);
  t.match(first, { status: 0, output: /run limit/, rounds: 2 });
  const second = bunnyMain(built, "\0", `${FEW_RUNS} --resume`, { out: first.out });
  t.same([second.rounds, second.cases.map(({ parts }) => parts.seed).sort()], [3, ["\0", "\x01", "\x02", "\x03"]]);
});

t.test("--time and signals end it with its totals", async (t) => {
  t.match(bunnyMain(quiet, "a", "-R 100000000 --time 300ms"), { status: 0, output: /Time is up/ });
  const args = ["-i", partsFolder(quiet.folder, "a"), "-o", ".", "-R", "100000000", quiet.program];
  const child = spawn(process.execPath, [BUNNY_MAIN, ...args], { cwd: quiet.folder });
  let output = "";
  child.stdout.on("data", (text) => (output += text).includes("Stage 7") && !child.killed && child.kill());
  t.same(await once(child, "close"), [1, null]);
  t.match(output, /Interrupted \+\+\+\n +Rounds/);
});

t.test("help gives the defaults, and mistakes are explained", async (t) => {
  const { folder } = quiet;
  const main = (command) => run(process.execPath, [BUNNY_MAIN, ...command.split(" ")], { cwd: folder });
  t.match(main("-h"), { status: 0, stdout: /-R <count>.*\s*\(default:\s+4096\)/ });
  const seed = partsFolder(folder, "a");
  const nested = partsFolder(folder, "a");
  mkdirSync(join(nested, "inner"));
  for (const [command, message] of [
    ["-o . ./target", /required option '-i/],
    [`-i ${seed} -o missing ./target`, /Cannot write to the output folder.*\n.*-o/],
    [`-i ${seed} -o ${seed} ./target`, /also the output folder/],
    [`-i ${nested} -o . ./target`, /inner is not a regular file/],
    [`-i ${partsFolder(folder, { a: "", "b.keep": "b" })} -o . ./target`, /no bytes to fuzz/],
    [`-i ${seed} -o . -f ${seed}/seed ./target`, /would write over/],
    [`-i ${seed} -o . -f file ./target`, /is a harness/],
    [`-i ${seed} -o . -r -z ./target`, /'-r' cannot be used with option '-z'/],
    [`-i ${seed} -o . -f file -l 1 ./target`, /cannot be used with/],
    [`-i ${seed} -o . -l 65536 ./target`, /port from 1 to 65535/],
    [`-i ${seed} -o . -B 2+3 ./target`, /step no larger/],
    [`-i ${seed} -o . -X 3:1 ./target`, /width of 1, 2 or 4/],
  ])
    t.match(main(command), { status: 1, stderr: message }, String(message));
});
