import { existsSync } from "node:fs";
import t from "tap";
import { packagePath } from "../../dist/paths.js";
import { long, needs, needsThat, run } from "../support/index.js";

t.setTimeout(300_000);

const suite = (name, ...args) => run(process.execPath, [packagePath(`test/suites/${name}.js`), ...args]);
const hasTorture = existsSync("/usr/src/gcc-12") || process.env.CI;

await long(t).test(
  "a sample of gcc's torture tests",
  { ...needs("clang", "xz"), ...needsThat(hasTorture, "gcc-12-source") },
  async (t) => {
    const { status, output } = suite("torture", "--sample", "6", "--seed", "1");
    t.equal(status, 0, output);
    t.equal(output.match(/: [1-6] passed, 0 failed, 0 need the fallback/g)?.length, 4);
  },
);

await long(t).test(
  "a sample of g++'s torture tests",
  { ...needs("clang", "xz"), ...needsThat(hasTorture, "gcc-12-source") },
  async (t) => {
    const { status, output } = suite("torture", "--cxx", "--sample", "3", "--seed", "1");
    t.equal(status, 0, output);
    t.equal(output.match(/: [1-3] passed, 0 failed, 0 need the fallback/g)?.length, 4);
  },
);

await t.test("a sample of csmith's programs", needs("csmith", "clang"), async (t) => {
  const { status, output } = suite("csmith", "--sample", "4", "--seed", "1");
  t.equal(status, 0, output);
  t.equal(output.match(/: 1 of 1 print/g)?.length, 4);
});
