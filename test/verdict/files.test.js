// Nothing of the user's is lost.
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { nameOfInput } from "../../dist/store/input-files.js";
import { restoreFolder, snapshotOf } from "../release/snapshots.js";
import { BUNNY, BUNNY_CC, bunny, mustRun, needs, run, scratch } from "../support/index.js";
import { buildHarness } from "../support/programs.js";

const { program, folder: home } = buildHarness(
  t,
  "static volatile int sink; if (size && *data == '[') sink++; if (size == 999) abort();",
);
const fuzzIn = (cwd, ...flags) =>
  bunny(["fuzz", "--runs", "200", "--max-length", "9", ...flags, "--", program], { cwd });
const SAMPLES = Object.fromEntries(Array.from({ length: 40 }, (_, n) => [nameOfInput(`[${n}]`), `[${n}]`]));

for (const [name, link, flags] of [
  ["the corpus is a link to the seeds", (at) => symlinkSync("../mine", at("out/corpus")), ["--seeds", "mine"]],
  ["the corpus is a link to any folder", (at) => symlinkSync("../mine", at("out/corpus")), []],
  ["the seeds are a link to the corpus", (at) => symlinkSync("out/corpus", at("mine")), ["--seeds", "mine"]],
  [
    "the seeds hold a link to the corpus",
    (at) => (mkdirSync(at("all")), symlinkSync("../out/corpus", at("all/more"))),
    ["--seeds", "all"],
  ],
  ["the corpus is traded through", (at) => symlinkSync("out/corpus", at("mine")), ["--sync", "mine"]],
]) {
  await t.test(`no reduction reaches the user's inputs when ${name}`, async (t) => {
    const cwd = scratch(t, { "out/BUNNY.log": "" });
    const at = (path) => join(cwd, path);
    link(at);
    mkdirSync(at(name.startsWith("the corpus is a link") ? "mine" : "out/corpus"));
    fuzzIn(cwd, "--out", "out");
    restoreFolder(at("out/corpus"), SAMPLES);
    t.equal(fuzzIn(cwd, "--out", "out", "--reduce-min", "5", ...flags).status, 0);
    t.match(snapshotOf(at("out/corpus/")), SAMPLES);
  });
}

await t.test("a corpus that was in the folder before Bunny is never reduced", async (t) => {
  const cwd = scratch(t);
  restoreFolder(join(cwd, "corpus"), SAMPLES);
  for (let again = 0; again < 2; again++)
    t.equal(fuzzIn(cwd, "--out", ".", "--reduce-min", "5", "--reduce-growth", "0").status, 0);
  t.match(snapshotOf(join(cwd, "corpus")), SAMPLES);
});

await t.test("--out never replaces a file that Bunny did not write", async (t) => {
  const cwd = scratch(t, { "suite.txt": `target a\nprogram ${program}\nname \n` });
  fuzzIn(cwd, "--out", "shard");
  const commands = {
    fuzz: (out) => fuzzIn(cwd, "--out", out),
    merge: (out) => bunny(["merge", "--out", out, "shard"], { cwd }),
    suite: (out) => bunny(["suite", "--runs", "9", "--out", out, "--", "suite.txt"], { cwd }),
  };
  for (const name of ["junit.xml", "findings.sarif", "stats.json", "coverage.json", "bundle-sources/notes"]) {
    for (const [verb, command] of Object.entries(commands)) {
      if (verb === "suite" && !/junit|sarif/.test(name)) continue;
      const out = scratch(t, { [name]: '{"from": "another tool"}' });
      t.match(command(out), { status: 2, stderr: /Bunny did not write it\.\nMove it away/ }, `${verb} and ${name}`);
      t.same(snapshotOf(out), { [name]: '{"from": "another tool"}' });
    }
  }
  restoreFolder(cwd, { "shard/report.html": "<p>Mine", "mine.tar.gz": "mine", crash: "x".repeat(999) });
  symlinkSync("crash", join(cwd, "link"));
  for (const words of [
    ["report", "shard"],
    ["pack", "--out", "mine.tar.gz", "--", program],
    ["minimize", "--out", "link", "crash", "--", program],
  ])
    t.equal(bunny(words, { cwd }).status, 2, words[0]);
  for (let again = 0; again < 2; again++) t.equal(bunny(["pack", "--", program], { cwd }).status, 0, "its own it does");
  t.equal(fuzzIn(cwd, "--out", scratch(t, { "notes.txt": "x" })).status, 0, "and it shares a folder with other files");
});

await t.test("an output folder that has lost its empty folders is still one", async (t) => {
  const cwd = scratch(t);
  for (const shard of ["1", "2"]) fuzzIn(cwd, "--out", shard);
  mustRun("sh", ["-c", "rm 2/corpus/*; find . -type d -empty -delete"], { cwd });
  t.match(bunny(["merge", "--out", "all", "1", "2", "--", program], { cwd }), {
    status: 0,
    stdout: /Merged 2 campaigns/,
  });
  t.ok(existsSync(join(cwd, "all/junit.xml")) && readdirSync(join(cwd, "all/corpus")).length > 0);
  for (const words of [
    ["report", "2"],
    ["replay", "2", "--", program],
  ])
    t.equal(bunny(words, { cwd }).status, 0);
});

const utf16 = (text) => Buffer.from(`\ufeff${text}`, "utf16le");
await t.test("a response file means the same however it was saved", async (t) => {
  const text = "-DCHECKS\n-g\n";
  const forms = [
    `\ufeff${text}`,
    utf16(text),
    utf16(text).swap16(),
    utf16(text).subarray(2),
    text.replaceAll("\n", "\r\n"),
    text.replaceAll("\n", "\r"),
  ];
  for (const options of forms) {
    const cwd = scratch(t, { options, "a.c": "#ifndef CHECKS\n#error lost\n#endif\nint a;" });
    t.match(run(BUNNY_CC, ["@options", "-c", "a.c"], { cwd }), { status: 0, output: /^$/ });
  }
});

await t.test("the report shows a source as the compiler read it", async (t) => {
  const source = (name, end) =>
    ["/* Andr\xe9 */", `int ${name}(int n) {`, "  return n > 2 ? n : 0;", "}", ""].join(end);
  const cwd = scratch(t, {
    "latin.c": Buffer.from(source("latin", "\n"), "latin1"),
    "cr.c": source("cr", "\r"),
    "marked.c": `\ufeff${source("marked", "\r\n")}`,
  });
  mustRun(BUNNY_CC, ["-g", "-fsanitize=fuzzer", join(home, "target.c"), "latin.c", "cr.c", "marked.c", "-o", "all"], {
    cwd,
  });
  bunny(["fuzz", "--runs", "9", "--out", "out", "--", "./all"], { cwd });
  bunny(["report", "out"], { cwd });
  const page = readFileSync(join(cwd, "out/report.html"), "utf8");
  t.equal(page.match(/<\/b>\/\* Andr\xe9 \*\/<\/div>/g).length, 3);
  t.equal(page.match(/class="miss"><i>3<\/i><b>0<\/b> {2}return n/g).length, 3);
  t.equal(page.match(/shown as Latin-1/g).length, 1);
});

await t.test("errors give the true cause", needs("setpriv"), async (t) => {
  const cwd = scratch(t, { huge: "" });
  truncateSync(join(cwd, "huge"), 17 << 20);
  for (const words of [
    ["replay", "huge"],
    ["minimize", "huge"],
    ["fuzz", "--seeds", "huge"],
  ])
    t.match(bunny([...words, "--", program], { cwd }), {
      status: 2,
      stderr: /larger than the limit of 16 MiB\.\nCut it down/,
    });
  fuzzIn(cwd, "--out", "out");
  mkdirSync(join(cwd, "out/.bunny-tmp"));
  writeFileSync(join(cwd, "out/.bunny-tmp/left"), "");
  mustRun("chmod", ["-R", "a-w", "out"], { cwd });
  t.teardown(() => run("chmod", ["-R", "u+w", cwd]));
  const withoutPower = process.getuid() === 0 ? ["setpriv", "--bounding-set=-dac_override,-dac_read_search"] : ["env"];
  t.match(
    run(withoutPower[0], [...withoutPower.slice(1), process.execPath, BUNNY, "fuzz", "--out", "out", "--", program], {
      cwd,
    }),
    {
      status: 2,
      stderr: /^bunny: Cannot write to the output folder .*: permission denied\.\nCheck its permissions/,
    },
  );
});
