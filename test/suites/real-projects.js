// How to build and check real projects with any compiler. Their sources come from packages, and are kept in .cache/.
import assert from "node:assert/strict";
import { mkdirSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { packagePath } from "../../dist/paths.js";
import { fetched, installed } from "../bench/packages.js";
import { TARGETS } from "../bench/targets.js";
import { mustRun } from "../support/index.js";

export const CACHE = packagePath(".cache/projects");

/** The folder with a project's sources, after fetching them if this is the first time. */
export function sourcesOf(name) {
  return fetched(name, PROJECTS[name].fetch, CACHE);
}

export function emptyFolder(path) {
  rmSync(path, { recursive: true, force: true });
  mkdirSync(path, { recursive: true });
  return path;
}

function unpackBinutils(folder, ...members) {
  const packaged = installed("/usr/src/binutils", "binutils-source");
  const archive = join(
    packaged,
    readdirSync(packaged).find((name) => name.includes(".tar.")),
  );
  mustRun("tar", ["-xf", archive, "-C", folder, ...members]);
}

const BINUTILS_OPTIONS = [
  "--disable-nls",
  "--disable-werror",
  "--disable-libctf",
  "--without-zstd",
  "--without-debuginfod",
];

/** What readelf needs, in the order it is configured. */
export const BINUTILS_PARTS = ["libiberty", "zlib", "libsframe", "bfd", "binutils"];

export function configureBinutils(run, source) {
  run(join(source, "configure"), BINUTILS_OPTIONS);
  run("make", [...BINUTILS_PARTS.map((part) => `configure-${part}`), "MAKEINFO=true"]);
}

/**
 * `run` runs a command in an empty build folder, with CC and CFLAGS in its environment, and returns its output.
 * `cmakeOptions` are for configuring with CMake.
 */
export const PROJECTS = {
  zlib: {
    fetch: (folder) => unpackBinutils(folder, "--strip-components=2", "--wildcards", "*/zlib/*"),
    build({ run, source, cmakeOptions }) {
      // Its CMakeLists.txt renames a file among the sources.
      run("cp", ["-r", source, "source"]);
      run("cmake", ["-S", "source", "-B", ".", ...cmakeOptions]);
      run("make", []);
    },
    check: (run) => assert.match(run("ctest", []), /100% tests passed/),
  },
  readelf: {
    fetch: (folder) => unpackBinutils(folder, "--strip-components=1"),
    build({ run, source }) {
      configureBinutils(run, source);
      run("make", ["all-libiberty", "all-zlib", "all-libsframe", "MAKEINFO=true"]);
      run("make", ["-C", "bfd", "bfd.h", "bfdver.h"]);
      run("make", ["-C", "binutils", "readelf"]);
    },
    check: (run) => assert.match(run("binutils/readelf", ["-aW", "binutils/readelf"]), /FUNC +GLOBAL .* main$/m),
  },
  sqlite: {
    fetch: TARGETS.sqlite.fetch,
    build: ({ run, source }) => compileWithHost(run, source, "sqlite3.c", "sqlite-host.c"),
    check(run) {
      const query = `create table t(n integer primary key, name text);
        with recursive c(n) as (select 1 union all select n + 1 from c where n < 1000)
          insert into t select n, printf('row %d', n) from c;
        select sum(n), max(name), round(avg(n), 1), json_extract('{"a":[5]}', '$.a[0]') from t where name like 'row%';`;
      assert.equal(run("./host", [query]), "500500|row 999|500.5|5\n");
    },
  },
  duktape: {
    fetch: TARGETS.duktape.fetch,
    build: ({ run, source }) => compileWithHost(run, source, "duktape.c", "duktape-host.c"),
    check(run) {
      const script = `function fib(n) { return n < 2 ? n : fib(n - 1) + fib(n - 2); }
        try { null.x; } catch (error) { JSON.stringify([fib(20), error.name, "a-b".replace(/(.)-(.)/, "$2$1"), 0.1 * 3]); }`;
      assert.equal(run("./host", [script]), '[6765,"TypeError","ba",0.30000000000000004]\n');
    },
  },
};

function compileWithHost(run, source, library, host) {
  const files = [join(source, library), packagePath(`test/suites/hosts/${host}`)];
  run("sh", ["-c", '"$CC" $CFLAGS "$@" -o host -lm -lpthread -ldl', "sh", "-I", source, ...files]);
}
