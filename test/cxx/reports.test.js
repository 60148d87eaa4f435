import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import t from "tap";
import { packagePath } from "../../dist/paths.js";
import { skippedLines } from "../../dist/rewrite/assembly/skipped.js";
import { COMPILERS, CXX } from "../compile/support.js";
import { needs, run } from "../support/index.js";
import { fuzz } from "../support/programs.js";
import { buildCxx, cxxHarness } from "./support.js";

const SHARED = `extern volatile int sink;
template <class T> __attribute__((noinline)) void shared(T value) {
  if (value == 'a')
    sink = 1;
  if (sink == -1)
    sink = 2;
}
`;
const FILES = {
  "shared.h": SHARED,
  "a.cc": cxxHarness(
    "if (size) shared(text[0]); std::map<int, int> m; m[size]++;",
    '#include "shared.h"\nvolatile int sink;',
  ),
};

function coverageOf(t, files, options) {
  const { out, stats } = fuzz(buildCxx(t, files, options), ["--runs", "5000"]);
  const { files: covered } = JSON.parse(readFileSync(join(out, "coverage.json"), "utf8"));
  return { stats, files: Object.fromEntries(covered.map((file) => [basename(file.path), file])) };
}

for (const compiler of COMPILERS) {
  const tools = needs(compiler, CXX[compiler]);
  for (const more of [["-O0"], ["-O2"], ["-O1", "-g", "-fsanitize=address"]]) {
    t.test(`${compiler} ${more}: lines and branches are the user's own`, tools, async (t) => {
      const { files, stats } = coverageOf(t, FILES, { compiler, flags: [...more, "-fsanitize=fuzzer"] });
      const { lines, branches, functions } = files["shared.h"];
      t.same(Object.keys(files), ["a.cc", "shared.h"]);
      t.same(
        [4, 6].map((line) => new Map(lines).get(line) > 0),
        [true, false],
      );
      t.same(
        branches.map(({ line, outcomes }) => [line, ...outcomes.map(([, , runs]) => runs > 0)]),
        [
          [3, true, true],
          [5, false, true],
        ],
      );
      t.match(functions, [{ name: "shared", line: 2 }]);
      t.ok(stats.sitesTotal > stats.sitesCovered);
    });
  }

  const options = { compiler, flags: ["-O1", "-fsanitize=fuzzer"] };
  t.test(`${compiler}: a function that the linker folds counts once`, tools, async (t) => {
    const totalWith = (body) =>
      coverageOf(t, { ...FILES, "b.cc": `#include "shared.h"\nvoid other() { ${body} }` }, options).stats.sitesTotal;
    t.equal(totalWith("shared('b'); sink = 0;"), totalWith("sink = 0;"));
  });

  t.test(`${compiler}: headers can be chosen, and functions skipped`, tools, async (t) => {
    const namesWith = (env, files = FILES) => Object.keys(coverageOf(t, files, { ...options, env }).files);
    t.same(namesWith({ BUNNY_EXCLUDE: "shared.h" }), ["a.cc"]);
    t.same(namesWith({ BUNNY_INCLUDE: "shared.h" }), ["shared.h"]);
    t.same(namesWith({}, { ...FILES, "shared.h": SHARED.replace("value) {", "value) /*BunnySkip*/ {") }), ["a.cc"]);
  });

  t.test(
    `${compiler}: bunny-trace shows calls, arguments and results, and recovers from exceptions`,
    tools,
    async (t) => {
      const source = `namespace n { struct Box { int held; long add(int a, unsigned char b) { return held + a + b; } };
      int twice(int a) { return 2 * a; } void fail(short) { throw 1; } }
      int main() { n::Box box{1}; box.add(-2, 200); try { n::fail(-3); } catch (int) {} BunnySnoop n::twice(4); return 0; }`;
      const { program } = buildCxx(t, { "a.cc": source }, { compiler, flags: ["-O0"] });
      const { stderr } = run(process.execPath, [packagePath("dist/cli/bunny-trace.js"), program]);
      t.same(stderr.match(/(?<=^\[\d+\] ).*/gm), [
        ...["000 .- main()", "001 | .- n::Box::add(-2, 200)", "001 | `- = 199", "001 | .- n::fail(-3)"],
        ...["001 | .- n::twice(4)", "001 | `- = 8", "000 +--- 8", "000 `- = 0"],
      ]);
    },
  );
}

t.test("a finding's heading has the function's short name", async (t) => {
  const before =
    "namespace deep { template <class T> struct Tree { __attribute__((noinline)) void walk(const T &) { for (volatile int n = 0; ; n++) if (n == 3) *(volatile int *)0 = n; } }; }";
  const body = "using Map = std::map<std::string, std::string>; if (size == 2) deep::Tree<Map>().walk({});";
  const target = buildCxx(t, { "a.cc": cxxHarness(body, before) }, { flags: ["-g", "-fsanitize=fuzzer"] });
  t.match(fuzz(target, ["--runs", "5000"]).output, /^Found: \S+ in deep::Tree::walk at \S+a\.cc:1$/m);
});

t.test("BunnySkip covers its function and no more", async (t) => {
  const source =
    "#define BunnySkip\nint a() { }\nint\nb() BunnySkip {\n  { \"}\"; '}'; } // }\n}\n// BunnySkip\nint c() { }";
  t.same(skippedLines(source), [[3, 6]]);
});
