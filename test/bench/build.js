// npm run bench:build [-- --cflags "-O2 -g" zlib duktape ...]
// The CPU time of whole builds, configuring included, as a ratio to clang's own instrumentation.
import { join } from "node:path";
import { parseArgs } from "node:util";
import { packagePath } from "../../dist/paths.js";
import { CACHE, emptyFolder, PROJECTS, sourcesOf } from "../suites/real-projects.js";
import { BUNNY_CC, mustRun } from "../support/index.js";
import { childSeconds, machine, printTable, times } from "./figures.js";

const { values: settings, positionals } = parseArgs({
  options: { cflags: { type: "string", default: "-O2 -g" } },
  allowPositionals: true,
});

const TOOLCHAIN = [`-DCMAKE_TOOLCHAIN_FILE=${packagePath("toolchain/bunny.cmake")}`, "-DBUNNY_SANITIZE=none"];

function timeBuild(name, env, cmakeOptions) {
  const source = sourcesOf(name);
  const cwd = emptyFolder(join(CACHE, "builds", `${name}-timed`));
  const run = (command, args) => mustRun(command, args, { cwd, env }).stdout;
  const before = childSeconds();
  PROJECTS[name].build({ run, source, cmakeOptions });
  return childSeconds() - before;
}

function timeBunny(name, compiler) {
  const env = {
    CC: name === "zlib" ? compiler : BUNNY_CC,
    CFLAGS: settings.cflags,
    BUNNY_CC: compiler,
    BUNNY_STRICT: "1",
  };
  return timeBuild(name, env, TOOLCHAIN);
}

const rows = (positionals.length > 0 ? positionals : Object.keys(PROJECTS)).map((name) => {
  console.error(`Building ${name} three times...`);
  const peer = timeBuild(name, { CC: "clang", CFLAGS: `${settings.cflags} -fsanitize=fuzzer-no-link` }, []);
  return [name, `${peer.toFixed(1)} s`, ...["clang", "gcc"].map((compiler) => times(timeBunny(name, compiler) / peer))];
});

printTable(`CPU time to build at ${settings.cflags} (${machine()})`, [
  ["Project", "clang -fsanitize=fuzzer-no-link", "Bunny with clang", "Bunny with gcc"],
  ...rows,
]);
