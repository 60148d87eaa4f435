// npm start: builds examples/uri with the toolchain file, and fuzzes it until its bug is found.
import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, rmSync } from "node:fs";
import { join, relative } from "node:path";
import { packagePath } from "../dist/paths.js";
import { shellCommand } from "../dist/report/text.js";

const source = packagePath("examples/uri");
const build = join(source, "build");
const findings = join(build, "bunny-out/parse/findings");

function shown(path) {
  return shellCommand([relative(process.cwd(), path)]);
}

function cmake(...args) {
  const { status, error } = spawnSync("cmake", args, { stdio: "inherit" });
  if (error) fail(`Cannot run cmake (${error.code}). Install CMake 3.21 or newer.`);
  return status === 0;
}

function fail(message) {
  console.error(`\n${message}`);
  process.exit(1);
}

// From nothing each time: a campaign that resumed would already know the answer.
rmSync(build, { recursive: true, force: true });

console.log(`Building ${shown(source)}, a URI parser with a memory bug in it.\n`);
const built =
  cmake("-S", source, "-B", build, `-DCMAKE_TOOLCHAIN_FILE=${packagePath("toolchain/bunny.cmake")}`) &&
  cmake("--build", build);
if (!built) fail("The example did not build; the messages above say why.");

console.log("\nFuzzing it. The build tool will report an error: that is how a finding fails a CI step.\n");
cmake("--build", build, "--target", "fuzz-parse");

const [finding] = existsSync(findings) ? readdirSync(findings) : [];
if (finding === undefined) fail("Bunny did not find the example's bug. BUNNY_TIME=5m npm start gives it longer.");

const input = shown(join(findings, finding, "input"));
const harness = shown(join(build, "parse"));
console.log(`
Bunny found the bug. Its report is in ${shown(join(findings, finding, "report.txt"))}. To replay it:

  npx bunny replay ${input} -- ${harness}

or, without Bunny, as in a debugger:

  ${harness} ${input}`);
