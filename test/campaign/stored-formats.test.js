// What users have stored must open in every later version. These samples are never edited: a new format adds its own.
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { digestOf } from "../../dist/artifact/manifest.js";
import { layout, PROTOCOL } from "../../dist/execute/addon.js";
import { bunny } from "../support/index.js";
import { buildHarness, fuzz } from "../support/programs.js";

const FORMAT_1 = {
  "out/corpus/86f7e437faa5a7fce15d1ddcb9eaeaea377667b8": "a",
  "out/findings/abort-0123abcd/input": "b",
  "out/findings/abort-0123abcd/input.original": "bbb",
  "out/findings/abort-0123abcd/preceding/000001": "a",
  "out/findings/abort-0123abcd/finding.json": `{"formatVersion":1,"id":"abort-0123abcd","status":"failing","kind":"abort",
    "detail":"The target died of SIGABRT.","stack":[{"module":"/old/x","offset":9,"function":"f","file":"/old/x.c","line":3}],
    "reproduced":3,"attempts":3,"replayCommand":"npx bunny replay","report":"the report","firstReport":"the first"}`,
  "out/stats.json": `{"formatVersion":1,"executions":1234,"elapsedSeconds":2,"executionsPerSecond":617,"corpusSize":1,
    "corpusSizeWhenReduced":0,"sitesCovered":1,"sitesTotal":2,"findings":1,"unconfirmedFindings":0,"fixedFindings":0,
    "repeatedFailures":0,"secondsSinceLastFind":1,"seed":1,"jobs":1}`,
  "out/coverage.json": `{"formatVersion":1,"name":"x","began":"2026-12-19T12:00:00.000Z","history":[[0,0],[2,1]],"hookedModules":0,
    "files":[{"path":"/old/x.c","functions":[{"name":"f","line":2,"endLine":4,"runs":16}],"lines":[[2,16],[3,16]],
    "branches":[{"line":3,"outcomes":[["true",3,0],["false",3,16]]}]}]}`,
};

await t.test("an output folder of format 1", async (t) => {
  const built = buildHarness(
    t,
    "static int last; if (size && last == 'a' && data[0] == 'b') abort(); if (size) last = data[0];",
    { files: FORMAT_1 },
  );
  t.equal(bunny(["report", "out"], { cwd: built.folder }).status, 0);
  t.match(readFileSync(join(built.folder, "out/report.html"), "utf8"), /1,234[^]*abort in f[^]*never true/);
  t.match(fuzz(built, []), {
    status: 1,
    output: /1 input from earlier runs[^]*Still failing/,
    findings: [{ firstReport: "the first" }],
  });
});

t.equal(
  digestOf({
    formatVersion: 1,
    architecture: "x64",
    program: "bin/x",
    settings: { args: [] },
    files: { "bin/x": "00" },
  }),
  "925eb845d346b9222ca7b55713c17d713fddd257a20196c57c9b2e681b9e1ef7",
  "the manifest of a bundle of format 1 has the same hash",
);

// Later versions add to its end.
const end = layout.shared.tables.offset + layout.shared.tables.size;
const version3 = {
  ...layout,
  shared: { ...layout.shared, sizeof: Math.ceil(end / 2 ** 16) * 2 ** 16 },
  later: undefined,
};
t.ok(layout.later.shared.additions.offset >= version3.shared.sizeof);
t.same(
  [PROTOCOL.PROTOCOL_VERSION, createHash("sha1").update(JSON.stringify(version3)).digest("hex")],
  [3, "f5599761a89a7a6f66be0687d7e2245e7616a616"],
  "the shared memory is as the runtimes in existing bundles expect it",
);
