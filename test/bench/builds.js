// Each way of compiling a target. Objects are kept until their source, their options or Bunny's rewriters change.
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, statSync } from "node:fs";
import { join } from "node:path";
import { packagePath } from "../../dist/paths.js";
import { BUNNY_CC, mustRun } from "../support/index.js";
import { CACHE, installed } from "./packages.js";

const JUDGE_MAIN = packagePath("test/bench/judge.c");
const REPLAY_MAIN = packagePath("test/bench/replay.c");

const clang = (isCxx) => installed("/usr/bin/clang", "clang", "libclang-rt-14-dev", "llvm-14") + (isCxx ? "++" : "");
const aflClang = (isCxx) => installed("/usr/bin/afl-clang-fast", "afl++") + (isCxx ? "++" : "");
const bunny = (compiler, link = ["-fsanitize=fuzzer"]) => ({
  compiler: (isCxx) => (isCxx ? packagePath("toolchain/bunny-c++") : BUNNY_CC),
  link,
  env: { BUNNY_CC: compiler, BUNNY_CXX: compiler === "gcc" ? "g++" : "clang++", BUNNY_STRICT: "1" },
  isBunny: true,
});
const afl = (env, link = ["-fsanitize=fuzzer"]) => ({
  compiler: aflClang,
  link,
  env: { AFL_DONT_OPTIMIZE: "1", ...env },
});

const BUILDS = {
  "bunny-gcc": bunny("gcc"),
  "bunny-clang": bunny("clang"),
  libfuzzer: { compiler: clang, flags: ["-fsanitize=fuzzer"] },
  afl: afl({}),
  "afl-cmplog": afl({ AFL_LLVM_CMPLOG: "1" }),
  judge: { compiler: clang, flags: ["-O0", "-fprofile-instr-generate", "-fcoverage-mapping"], link: [JUDGE_MAIN] },
  "plain-gcc": { compiler: (isCxx) => (isCxx ? "g++" : "gcc"), link: [REPLAY_MAIN] },
  "plain-clang": { compiler: clang, link: [REPLAY_MAIN] },
  "replay-gcc": bunny("gcc", [REPLAY_MAIN]),
  "replay-clang": bunny("clang", [REPLAY_MAIN]),
  "tool-gcc": bunny("gcc", []),
  "tool-afl": afl({}, []),
};

function digest(parts) {
  return parts
    .reduce((hash, part) => hash.update(part), createHash("sha1"))
    .digest("hex")
    .slice(0, 16);
}

function contentsOf(...folders) {
  return folders.flatMap((folder) =>
    readdirSync(packagePath(folder), { recursive: true })
      .map((name) => packagePath(`${folder}/${name}`))
      .filter((path) => statSync(path).isFile())
      .sort()
      .map((path) => readFileSync(path)),
  );
}

/** Compiles `sourceArguments` the way `buildName` says, and returns the program's path. `headers` has the text of any
 * that may change. */
export function build(
  buildName,
  programName,
  sourceArguments,
  { sanitize = false, plainSources = [], headers = [] } = {},
) {
  const { compiler, flags = [], link = [], env, isBunny } = BUILDS[buildName];
  const sources = sourceArguments.filter((argument) => /\.(?:c|cc|cpp)$/.test(argument));
  const isCxx = sources.some((source) => !source.endsWith(".c"));
  const options = [
    "-O2",
    ...flags,
    ...(sanitize ? ["-fsanitize=address"] : []),
    ...sourceArguments.filter((argument) => !sources.includes(argument)),
  ];
  const rewriter = isBunny ? contentsOf("dist/compile", "dist/rewrite") : [];
  const settings = digest([compiler(isCxx), JSON.stringify(env ?? {}), ...options, ...rewriter]);
  for (const name of ["objects", "programs"]) mkdirSync(join(CACHE, name), { recursive: true });
  const objects = sources.map((source) => {
    const object = join(CACHE, "objects", `${digest([settings, source, readFileSync(source), ...headers])}.o`);
    if (existsSync(object)) return object;
    console.error(`Compiling ${source} for ${buildName}...`);
    mustRun(compiler(isCxx), [...options, "-w", "-c", source, "-o", `${object}.${process.pid}`], { env });
    renameSync(`${object}.${process.pid}`, object);
    return object;
  });
  const program = join(CACHE, "programs", `${programName}-${buildName}${sanitize ? "-asan" : ""}`);
  // The judge's own main must not add branches to the count.
  const linked = [...link, ...plainSources].map((item) =>
    item.endsWith(".c") ? (mustRun("cc", ["-O2", "-c", item, "-o", `${program}.o`]), `${program}.o`) : item,
  );
  mustRun(compiler(isCxx), [...objects, ...linked, ...options, "-o", program], { env });
  return program;
}
