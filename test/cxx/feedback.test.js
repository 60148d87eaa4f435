import t from "tap";
import { COMPILERS, CXX } from "../compile/support.js";
import { long, needs, scratch } from "../support/index.js";
import { contentsOf, fuzz } from "../support/programs.js";
import { buildCxx, cxxHarness } from "./support.js";

/** The runtime puts each word together, so that no token gives it away. */
const HIDDEN = `static std::string hide(std::string word) { for (char &c : word) c ^= 1; return word; }
  template <class T> static T take(const std::string &text) { T value{}; memcpy(&value, text.data(), std::min(sizeof value, text.size())); return value; }`;
const OBSTACLES = {
  literal: 'text == "open-sesame-now"',
  string: 'text == hide("some password")',
  view: 'std::string_view(text).substr(0, 9) == hide("viewpoint")',
  compare: 'text.size() > 2 && text.compare(2, 6, hide("middle")) == 0',
  find: 'text.find(hide("needle in it")) != text.npos',
  strcmp: '!strcmp(text.c_str(), hide("c string").c_str())',
  map: 'std::map<std::string, int>{{hide("first key"), 1}}.count(text)',
  hash: "words.count(text)",
  wide: "take<uint64_t>(text) == 0x1122334455667788",
  range: "take<uint32_t>(text) - 0x51000000u < 3",
  float: "take<float>(text) == 1234.5f",
  double: "take<double>(text) == -2.75e100",
};
const WORDS = 'static const std::unordered_map<std::string, int> words{{"marmalade", 1}};';
const PUZZLES = Object.entries(OBSTACLES).map(
  ([name, test]) => `__attribute__((noinline)) void ${name}_(const std::string &text) { if (${test}) abort(); }`,
);
const source = cxxHarness(
  `switch (atoi(getenv("PUZZLE"))) { ${Object.keys(OBSTACLES)
    .map((name, at) => `case ${at}: ${name}_(text); break;`)
    .join("")} }`,
  [HIDDEN, WORDS, ...PUZZLES].join("\n"),
);

for (const [compiler, level] of [...COMPILERS.map((name) => [name, "-O2"]), ["gcc", "-O0"]]) {
  long(t, compiler === "clang" || level === "-O0").test(
    `${compiler} ${level}: comparisons are solved with no sanitizer`,
    needs(compiler, CXX[compiler]),
    async (t) => {
      const { program } = buildCxx(t, { "a.cc": source }, { compiler, flags: [level, "-fsanitize=fuzzer"] });
      Object.keys(OBSTACLES).forEach((name, index) => {
        process.env.PUZZLE = String(index);
        t.match(fuzz({ program, folder: scratch(t) }, ["--runs", "300000"]).output, `#0 ${name}_ `);
      });
    },
  );
}

t.test("BunnySnoop leads where no branch does", async (t) => {
  const body = `static const char secret[] = {17, 99, 3, 42, 77, 8}; unsigned matched = 0, going = 1;
    for (size_t i = 0; i < 6 && size >= 6; i++) matched += going &= !(((data[i] * 7 & 127) ^ secret[i]) + 127 >> 7);
    BunnySnoop matched; static void (*const ends[7])() = {0, 0, 0, 0, 0, 0, abort}; if (ends[matched]) ends[matched]();`;
  const target = buildCxx(t, { "a.cc": cxxHarness(body) }, { flags: ["-O1", "-fsanitize=fuzzer"] });
  t.match(fuzz(target, ["--runs", "3000000"]).findings, [{ kind: "abort" }]);
});

for (const compiler of COMPILERS) {
  t.test(
    `${compiler}: stacked labels count one by one, and the default once`,
    needs(compiler, CXX[compiler]),
    async (t) => {
      const groups = ["acegikmo", "bf", "dj", "h", "l", "np", "z"];
      const cases = groups.map(
        (group, at) => `${[...group].map((letter) => `case '${letter}':`).join("")} take<${at}>(); break;`,
      );
      const before = "volatile int sink; template <int N> __attribute__((noinline)) void take() { sink = N; }";
      const source = cxxHarness(`if (size == 1) switch (data[0]) { ${cases.join("")} default: take<9>(); }`, before);
      const target = buildCxx(t, { "a.cc": source }, { compiler, flags: ["-O2", "-fsanitize=fuzzer"] });
      const kept = contentsOf(`${fuzz(target, ["--runs", "50000", "--max-length", "1"]).out}/corpus`);
      t.strictSame(
        [...groups.join("")].filter((letter) => !kept.includes(letter)),
        [],
      );
      t.ok(kept.filter((input) => /^[q-y]$/.test(input)).length <= 1);
    },
  );
}
