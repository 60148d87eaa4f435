// Each way of compiling a harness. Builds are kept until their compiler, or Bunny's, changes.
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { packagePath } from "../../dist/paths.js";
import { BUNNY_CC, mustRun } from "../support/index.js";
import { CACHE, installed } from "./targets.js";

const JUDGE_MAIN = packagePath("test/bench/judge.c");
const REPLAY_MAIN = packagePath("test/bench/replay.c");

const clang = () => installed("/usr/bin/clang", "clang", "libclang-rt-14-dev", "llvm-14");
const aflClang = () => installed("/usr/bin/afl-clang-fast", "afl++");
const bunny = (compiler, link = ["-fsanitize=fuzzer"]) => ({
  compiler: () => BUNNY_CC,
  link,
  env: { BUNNY_CC: compiler, BUNNY_STRICT: "1" },
  isBunny: true,
});

const BUILDS = {
  "bunny-gcc": bunny("gcc"),
  "bunny-clang": bunny("clang"),
  libfuzzer: { compiler: clang, flags: ["-fsanitize=fuzzer"] },
  afl: { compiler: aflClang, flags: ["-fsanitize=fuzzer"], env: { AFL_DONT_OPTIMIZE: "1" } },
  "afl-cmplog": {
    compiler: aflClang,
    flags: ["-fsanitize=fuzzer"],
    env: { AFL_DONT_OPTIMIZE: "1", AFL_LLVM_CMPLOG: "1" },
  },
  judge: { compiler: clang, flags: ["-O0", "-fprofile-instr-generate", "-fcoverage-mapping"], link: [JUDGE_MAIN] },
  "plain-gcc": { compiler: () => "gcc", link: [REPLAY_MAIN] },
  "plain-clang": { compiler: clang, link: [REPLAY_MAIN] },
  "replay-gcc": { ...bunny("gcc", [REPLAY_MAIN]), objectsOf: "bunny-gcc" },
  "replay-clang": { ...bunny("clang", [REPLAY_MAIN]), objectsOf: "bunny-clang" },
};

function digest(parts) {
  return parts
    .reduce((hash, part) => hash.update(part), createHash("sha1"))
    .digest("hex")
    .slice(0, 12);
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

/** Compiles `sourceArguments` the way `buildName` says, and returns the program's path. */
export function build(buildName, programName, sourceArguments, { sanitize = false } = {}) {
  const { compiler, flags = [], link = [], env, isBunny, objectsOf = buildName } = BUILDS[buildName];
  const sources = sourceArguments.filter((argument) => argument.endsWith(".c"));
  const options = [
    "-O2",
    ...flags,
    ...(sanitize ? ["-fsanitize=address"] : []),
    ...sourceArguments.filter((argument) => !sources.includes(argument)),
  ];
  const suffix = sanitize ? "-asan" : "";
  const folder = join(CACHE, "objects", objectsOf + suffix, programName);
  const key = digest([
    ...options,
    ...sources.map((source) => readFileSync(source)),
    ...(isBunny ? contentsOf("dist/rewrite", "dist/compile") : []),
  ]);
  const objects = sources.map((_, index) => join(folder, `${key}-${index}.o`));
  if (!objects.every((object) => existsSync(object))) {
    console.error(`Compiling ${programName} for ${objectsOf}${suffix}...`);
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true });
    sources.forEach((source, index) => {
      mustRun(compiler(), [...options, "-w", "-c", source, "-o", join(folder, "partial.o")], { env });
      renameSync(join(folder, "partial.o"), objects[index]);
    });
  }
  const program = join(CACHE, "programs", `${programName}-${buildName}${suffix}`);
  mkdirSync(join(CACHE, "programs"), { recursive: true });
  // The judge's own main must not add branches to the count.
  const mainObject = join(folder, "main.o");
  const linked = link.map((item) =>
    item.endsWith(".c") ? (mustRun("cc", ["-O2", "-c", item, "-o", mainObject]), mainObject) : item,
  );
  mustRun(compiler(), [...objects, ...linked, ...options, "-o", program], { env });
  return program;
}
