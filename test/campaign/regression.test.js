import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { BUNNY_CC, bunny, mustRun } from "../support/index.js";
import { buildHarness, fuzz, seedFiles } from "../support/programs.js";

const built = buildHarness(t, '\n#include "body.c"', {
  files: { "body.c": "if (size == 1 && data[0] == 'a') abort();\n", ...seedFiles(["a", "b"]) },
});
const rebuild = (body) => {
  writeFileSync(join(built.folder, "body.c"), body);
  mustRun(BUNNY_CC, ["-g", "-fsanitize=fuzzer", "target.c", "-o", "target"], { cwd: built.folder });
};
const replay = () => bunny(["replay", "--out", "out", "--", built.program], { cwd: built.folder });
const SEEDED = ["--runs", "10", "--seeds", "seeds", "--keep-going"];

t.match(
  replay(),
  { status: 0, stdout: /Replayed 1 input: none failed/ },
  "with no output folder, the empty input is replayed",
);
const [{ id, folder }] = fuzz(built, SEEDED).findings;
t.match(
  fuzz(built, ["--runs", "1000"]),
  { status: 1, output: /Still failing: abort/, stats: { executions: 0, findings: 1 } },
  "an old finding fails the step",
);
t.equal(replay().status, 1);

rebuild("\n\nif (size == 1 && data[0] == 'a') abort();\n");
const moved = fuzz(built, SEEDED);
t.match(moved.findings, [{ id, status: "failing", stack: [{ line: 3 }] }], "a bug that has moved is the same finding");
t.equal(moved.findings.length, 1);

rebuild("");
t.match(fuzz(built, SEEDED), {
  status: 0,
  output: /Fixed: abort[^]*No findings; 1 fixed/,
  findings: [{ id, status: "fixed" }],
});
t.ok(existsSync(join(folder, "input")), "its input stays");
t.notMatch(fuzz(built, SEEDED).output, /Fixed/, "and is announced once");
t.equal(replay().status, 0);

rebuild("if (size == 1 && data[0] == 'b') abort();\n");
t.match(
  fuzz(built, SEEDED).findings,
  [
    { id, status: "fixed", input: "a" },
    { id: `${id}-2`, status: "failing", input: "b" },
  ],
  "another bug on its line does not replace it",
);

rebuild("if (size == 1 && data[0] == 'a') abort();\n");
t.match(
  fuzz(built, ["--runs", "0"]),
  { status: 1, findings: [{ status: "failing" }, { status: "fixed" }] },
  "a fixed one can come back",
);
t.match(readFileSync(join(built.folder, "out/junit.xml"), "utf8"), /tests="3" failures="1"/);

writeFileSync(join(folder, "finding.json"), "{");
t.match(
  fuzz(built, SEEDED),
  { status: 2, stderr: /Cannot read the finding .*\n.*restore the folder/ },
  "a damaged one is not passed over",
);
