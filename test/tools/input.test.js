import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { argumentsOf, commonSuffix, suffixOfInput } from "../../dist/execute/input-name.js";
import { bunny } from "../support/index.js";
import { runReplayCommand } from "../support/classic.js";
import { buildProgram, fuzz } from "../support/programs.js";

const CRASH_ON_FILE =
  "FILE *in = argc > 1 ? fopen(argv[1], \"r\") : NULL; if (in && fgetc(in) == 'P' && fgetc(in) == '!') abort();";
const main = (body) => `#include <sys/stat.h>\nint main(int argc, char **argv) { ${body} return 0; }`;
const PICKY = main(`if (argc < 2 || strcmp(strrchr(argv[1], '.'), ".pic")) return 1; ${CRASH_ON_FILE}`);
const RUNS = ["--runs", "20000"];

t.test("the input's name", async (t) => {
  const nameOf = (args, seedSuffix) => [suffixOfInput({ args, seedSuffix }), ...argumentsOf({ args, seedSuffix })];
  t.same(nameOf(["--in=@@.tar.gz", "@@.out"], ".x"), [".tar.gz", "--in=@@.tar.gz", "@@.out"]);
  t.same(nameOf(["@@.out", "@@"]), ["", "@@.out", "@@"]);
  t.same(nameOf(["@@.out", "@@"], ".x"), [".x", "@@.x.out", "@@.x"]);
  t.same([["a.x", "b.x", "c"], ["a.x", "b.y"], ["a.1"], []].map(commonSuffix), [".x", undefined, undefined, undefined]);
});

t.test("a program that ignores stdin is given a file", async (t) => {
  const target = buildProgram(t, main(CRASH_ON_FILE));
  const { output, findings } = fuzz(target, RUNS);
  t.match(output, /Input: +as the file @@, since it does not read stdin/);
  t.match(findings, [{ input: "P!", replayCommand: /@@$/ }]);
  t.equal(bunny(["replay", findings[0].folder, "--", target.program]).status, 1, "in a replay too");
});

t.test("@@.pic gives the input that suffix, in every job", async (t) => {
  t.match(fuzz(buildProgram(t, PICKY), [...RUNS, "--jobs", "2"], ["@@.pic"]).findings, [{ input: "P!" }]);
});

for (const args of [[], ["@@"]]) {
  t.test(`the seeds' suffix is used, with arguments [${args}]`, async (t) => {
    const target = buildProgram(t, PICKY, { files: { "seeds/a.pic": "a" } });
    const [finding] = fuzz(target, [...RUNS, "--seeds", "seeds"], args).findings;
    t.match(finding.replayCommand, /@@\.pic$/);
    t.equal(runReplayCommand(finding.replayCommand, target.folder).status, 1);
  });
}

const UNTIDY = main(`char beside[4096]; snprintf(beside, sizeof beside, "%s.log", argv[1]);
  if (!fopen("settings", "r") || !fopen("deep/er/data", "r") || !fopen("../settings", "r")) return 1;
  if (!fopen(argv[2], "wx") || !fopen(beside, "wx") || !fopen("made/../new", "wx") || !fopen("../up", "wx")) return 1;
  if (mkdir("tree", 0700) || !fopen("tree/leaf", "wx") || symlink("/", "tree/link") || rename("settings", "old")) return 1;
  ${CRASH_ON_FILE} if (argc > 3) remove(argv[1]);`);

for (const [flags, args] of [
  [[], []],
  [["--fork"], []],
  [["--jobs", "2"], ["and remove the input"]],
]) {
  t.test(`each run starts clean, and the user's tree stays as it was: ${flags}`, async (t) => {
    const files = { settings: "above", "in/settings": "mine", "in/deep/er/data": "", "in/made/old": "" };
    const { folder: top, program } = buildProgram(t, UNTIDY, { files });
    const listing = () =>
      readdirSync(top, { recursive: true })
        .filter((name) => !name.startsWith("in/out"))
        .sort();
    const before = listing();
    t.match(fuzz({ folder: join(top, "in"), program }, [...RUNS, ...flags], ["@@", "deep/result", ...args]).findings, [
      { input: "P!" },
    ]);
    t.same(listing(), before);
    t.equal(readFileSync(join(top, "in/settings"), "utf8"), "mine");
  });
}
