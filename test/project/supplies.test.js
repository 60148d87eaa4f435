import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { strToU8, zipSync } from "fflate";
import t from "tap";
import { scratch } from "../support/index.js";
import { buildHarness, fuzz } from "../support/programs.js";
import { ABORT_ON_SECRET, SECRET } from "./support.js";

const target = buildHarness(t, `if (size > 5000) __builtin_trap(); ${ABORT_ON_SECRET}`);
const fuzzWith = (t, files, flags = []) => {
  const project = scratch(t, files);
  return { project, ...fuzz({ ...target, folder: scratch(t) }, ["--runs", "100000", "--project", project, ...flags]) };
};

const FINDS = {
  NAME_seed_corpus: { "fuzz/target_seed_corpus/a": SECRET },
  "NAME_seed_corpus.zip": { "fuzz/target_seed_corpus.zip": zipSync({ "../../a": strToU8(SECRET) }) },
  "a corpus folder": { "fuzzing/corpus/deep/a": SECRET },
  "test data": { "tests/data/a.bin": SECRET, "tests/data/b.bin": "b" },
  "NAME.dict": { "x/target.dict": `"${SECRET}"`, "x/other.dict": '"no"' },
  "the dictionary that NAME.options names": {
    "target.options": "[libfuzzer]\r\ndict = words\r\n",
    words: `"${SECRET}"`,
  },
};
for (const [name, files] of Object.entries(FINDS)) {
  t.test(`${name} is used, and only read`, async (t) => {
    const { findings, project } = fuzzWith(t, files);
    t.match(findings, [{ kind: "abort" }]);
    const left = readdirSync(project, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
    t.equal(left.length, Object.keys(files).length);
  });
}

t.test("source files and dependencies' data are no seeds", async (t) => {
  t.equal(fuzzWith(t, { "tests/a.c": SECRET, "third_party/x/corpus/a": SECRET, "notes/a": SECRET }).status, 0);
});

t.test("what the user names takes the place of the project's", async (t) => {
  const mine = scratch(t, { "seeds/a": "a" });
  writeFileSync(join(mine, "dict"), '"a"');
  const flags = ["--seeds", join(mine, "seeds"), "--dict", join(mine, "dict")];
  t.equal(fuzzWith(t, { "corpus/a": SECRET, "target.dict": `"${SECRET}"` }, flags).status, 0);
});

t.test("it says what it picked, and what it could not use", async (t) => {
  const { status, output, corpus } = fuzzWith(t, {
    "target.options": "[libfuzzer]\nmax_len = 8\nodd = 1",
    "target_seed_corpus.zip": "no archive",
    ...Object.fromEntries(Array.from({ length: 50 }, (_, index) => [`samples/${index}`, `text ${index + 10}`])),
  });
  t.equal(status, 0);
  t.match(output, /target.options: max_len = 8; not used: odd = 1/);
  t.match(output, /Skipping .*target_seed_corpus.zip/);
  t.match(output, /Tried 50 files of the project as seeds/);
  t.ok(corpus.length < 30, "samples that add nothing are not kept");
});
