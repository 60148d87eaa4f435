// Real command-line tools, unedited. `harness` drives the same parser in memory.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { PROJECTS } from "../suites/real-projects.js";
import { mustRun } from "../support/index.js";
import { fetched, unpackDebianSource } from "./packages.js";
import { harness, seedsOf, sourceArguments } from "./targets.js";

const debian = (name) => fetched(name, (folder) => unpackDebianSource(folder, name));
const filesOf = (folder, pattern) =>
  readdirSync(folder).flatMap((name) => (pattern.test(name) ? join(folder, name) : []));

/** Its generated headers and its libraries come from a plain build. */
function binutils() {
  return fetched("binutils", (cwd) => {
    PROJECTS.readelf.fetch(cwd);
    const run = (command, args) => mustRun(command, args, { cwd, env: { CFLAGS: "-O0", MAKEFLAGS: "-j2" } });
    PROJECTS.readelf.build({ run, source: cwd });
  });
}

export const TOOLS = {
  readelf: {
    args: ["-a", "@@"],
    seed: () =>
      mustRun("sh", ["-c", 'f=$(mktemp); echo "int n = 1;" | gcc -c -x c - -o $f; cat $f; rm $f'], {
        encoding: "buffer",
      }).stdout,
    parts(top = binutils()) {
      const sources = ["dwarf", "elfcomm", "version", "unwind-ia64", "demanguse"].map(
        (name) => `${top}/binutils/${name}.c`,
      );
      const libraries = ["libiberty/libiberty.a", "zlib/libz.a", "libsframe/.libs/libsframe.a"];
      const includes = ["binutils", "bfd", "include", "zlib"].map((name) => `-I${top}/${name}`);
      const library = [...includes, "-DHAVE_CONFIG_H", ...sources, ...libraries.map((name) => `-Wl,${top}/${name}`)];
      return { main: `${top}/binutils/readelf.c`, library };
    },
  },
  bzip2: {
    args: ["-tvv", "@@"],
    harness: harness("bzip2.c"),
    seed: () => mustRun("bzip2", ["-1"], { input: Buffer.from("hello hello hello\n"), encoding: "buffer" }).stdout,
    parts: (top = debian("bzip2")) => ({
      main: `${top}/bzip2.c`,
      library: [`-I${top}`, ...filesOf(top, /^(?:blocksort|huffman|crctable|randtable|(?:de)?compress|bzlib)\.c$/)],
    }),
  },
  xmllint: {
    args: ["--nonet", "--format", "@@"],
    harness: harness("libxml2.c"),
    seed: () => readFileSync(join(seedsOf("libxml2"), "dtd.xml")),
    parts() {
      const library = sourceArguments("libxml2").filter((word) => word !== harness("libxml2.c"));
      const top = library[0].slice(2);
      const more = ["xmlreader", "xinclude", "debugXML"].map((name) => `${top}/${name}.c`);
      return { main: `${top}/xmllint.c`, library: [...library, ...more] };
    },
  },
  luac: {
    args: ["-o", "/dev/null", "@@"],
    harness: harness("lua.c"),
    seed: () => "local function f(a, ...) return a + 1, {...} end\nfor i = 1, 3 do print(f(i), 'x') end\n",
    parts: (top = join(debian("lua5.4"), "src")) => ({
      main: `${top}/luac.c`,
      // Its hashes are otherwise seeded from the clock.
      library: [`-I${top}`, "-Dluai_makeseed(L)=0", ...filesOf(top, /^l(?!ua|init|.*lib)\w+\.c$|^lauxlib\.c$/), "-lm"],
    }),
  },
  "yaml-cpp parse": {
    args: ["@@"],
    harness: harness("yaml.cc"),
    seed: () => "a: [1, 2]\nb:\n  - &x {c: 'd'}\n  - *x\n",
    parts: (top = debian("yaml-cpp")) => ({
      main: `${top}/util/parse.cpp`,
      library: [`-I${top}/include`, ...filesOf(`${top}/src`, /\.cpp$/)],
    }),
  },
  // It writes several files beside its input.
  jsontestrunner: {
    args: ["@@.json"],
    seed: () => '{"a": [1, 2.5, "x"], "b": null}',
    parts: (top = debian("libjsoncpp")) => ({
      main: `${top}/src/jsontestrunner/main.cpp`,
      library: [`-I${top}/include`, ...filesOf(`${top}/src/lib_json`, /\.cpp$/)],
    }),
  },
};
