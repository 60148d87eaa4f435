import fc from "fast-check";
import { join } from "node:path";
import t from "tap";
import { inputsOf, languageOf, optionsOf, parseCommandLine, wordsOf } from "../../dist/compile/command-line.js";
import { OPTIONS } from "../../dist/compile/options.js";
import { expandResponseFiles, joinWords, splitWords } from "../../dist/compile/response-file.js";
import { withoutFuzzer } from "../../dist/compile/sanitizers.js";
import { Selection } from "../../dist/compile/selection.js";
import { scratch } from "../support/index.js";

const parse = (line) => parseCommandLine(line.split(" "));
const summary = (line) => optionsOf(parse(line)).map(({ name, role, value }) => [name, role, value]);

t.test("the option table", async (t) => {
  t.equal(new Set(OPTIONS.map(({ name }) => name)).size, OPTIONS.length, "lists no option twice");
  for (const { name, role, value } of OPTIONS) {
    const forms = { none: [name], joined: [`${name}v`], separate: [`${name} v`], either: [`${name}v`, `${name} v`] };
    const expected = [[name, role, value === "none" ? undefined : "v"]];
    for (const form of forms[value]) t.same(summary(`${form} a.c`), expected, form);
  }
});

t.test("an option is not mistaken for a shorter one", async (t) => {
  t.same(summary("-include-pch p"), [["-include-pch", "preprocessor", "p"]]);
  t.same(summary("-undef -emit-llvm -static"), [
    ["-undef", "general", undefined],
    ["-emit-llvm", "general", undefined],
    ["-static", "general", undefined],
  ]);
});

t.test("long spellings and -Xclang pairs", async (t) => {
  t.same(summary("--output=x --include h --compile"), [
    ["-o", "output", "x"],
    ["-include", "preprocessor", "h"],
    ["-c", "stop", undefined],
  ]);
  t.same(summary("-Xclang -include -Xclang h.c -Xclang -O2 -Xclang -O3"), [
    ["-include", "preprocessor", "h.c"],
    ["-Xclang", "general", "-O2"],
    ["-Xclang", "general", "-O3"],
  ]);
});

t.test("languages", async (t) => {
  const languages = (line, cxx) => inputsOf(parse(line)).map((input) => languageOf(input, cxx));
  t.same(languages("a.c b.i c.C d.S e.o -x c f.txt - -x none g.txt -xc++ h.c", false), [
    ...["c", "preprocessed-c", "c++", "other", "other"],
    ...["c", "c", "other", "c++"],
  ]);
  t.same(languages("a.c -x c b.c", true), ["c++", "c"], "g++ takes .c for C++");
});

t.test("parsing loses and reorders nothing", async (t) => {
  const word = fc.oneof(fc.constantFrom(...OPTIONS.map(({ name }) => name), "-Xclang", "a.c"), fc.string());
  const keepsWords = (words) => {
    const parsed = parseCommandLine(words) ?? parseCommandLine([...words, "value"]);
    return words.every((expected, i) => wordsOf(parsed)[i] === expected);
  };
  t.doesNotThrow(() => fc.assert(fc.property(fc.array(word), keepsWords), { seed: 1, numRuns: 500 }));
  t.equal(parse("a.c -o"), undefined, "a missing value is left for the compiler to report");
});

t.test("response files", async (t) => {
  t.same(splitWords(`a\\ b "c 'd'" 'e\\'f' "" -Wl,-rpath,$ORIGIN\r\n\tg"h i"`), [
    ...["a b", "c 'd'", "e'f", ""],
    ...["-Wl,-rpath,$ORIGIN", "gh i"],
  ]);
  const survives = (words) => JSON.stringify(splitWords(joinWords(words).toString())) === JSON.stringify(words);
  t.doesNotThrow(() => fc.assert(fc.property(fc.array(fc.string({ unit: "binary" })), survives), { seed: 1 }));

  const folder = scratch(t, { outer: "a @inner @missing", inner: "b", loop: "@loop" });
  const previous = process.cwd();
  process.chdir(folder);
  t.same(expandResponseFiles(["@outer", `@${folder}`]), ["a", "b", "@missing", `@${folder}`]);
  t.throws(() => expandResponseFiles([`@${join(folder, "loop")}`]), { name: "UsageError" });
  process.chdir(previous);
});

t.test("libFuzzer's names leave the sanitizer lists", async (t) => {
  const strip = (line) => {
    const { args, wantsMain } = withoutFuzzer(parse(line));
    return [wordsOf(args).join(" "), wantsMain];
  };
  t.same(strip("-fsanitize=address,fuzzer,undefined"), ["-fsanitize=address,undefined", true]);
  t.same(strip("-fsanitize=fuzzer-no-link -O2"), ["-O2", false]);
  t.same(strip("-fsanitize=fuzzer -fno-sanitize=fuzzer"), ["", false]);
  t.same(strip("-fsanitize=fuzzer -fno-sanitize=all"), ["-fno-sanitize=all", false]);
});

t.test("globs", async (t) => {
  const cases = [
    ["*.c", "/p/src/a.c", true],
    ["src/*.c", "/p/src/a.c", true],
    ["src/*.c", "/p/src/deep/a.c", false],
    ["src/**/*.c", "/p/src/a.c", true],
    ["src/**/*.c", "/p/src/deep/er/a.c", true],
    ["vendor", "/p/vendor/z/a.c", true],
    ["./vendor/", "/p/vendor/a.c", true],
    ["vendor", "/p/my-vendor/a.c", false],
    ["/src", "/p/src/a.c", false],
    ["x.c:a?.[ch], y.c", "/p/a1.h", true],
    ["[!a-c].c", "/p/b.c", false],
    ["c++ (old)/*", "/p/c++ (old)/a.c", true],
    ["src", "/p/src/../lib/a.c", false],
  ];
  for (const [glob, file, matches] of cases)
    t.equal(new Selection(glob, "").includes(file), matches, `${glob} ${file}`);
  t.notOk(new Selection("src", "*_test.c").includes("/p/src/a_test.c"), "exclusion wins");

  const glob = fc.string({ unit: fc.constantFrom(..."az.*?[]!-^\\/(){}$+|") });
  const isAccepted = (text) => typeof new Selection(text, "").includes("/p/a.c") === "boolean";
  t.doesNotThrow(() => fc.assert(fc.property(glob, isAccepted), { seed: 1, numRuns: 1000 }), "any text is a glob");
});
