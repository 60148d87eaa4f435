// Has a release write each stored format, and lists what it offers to programs.
import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { Redis } from "ioredis";
import { packagePath } from "../../dist/paths.js";
import { startRedis } from "../cluster/support.js";
import { mustRun, run, scratch } from "../support/index.js";
import { eventually, start } from "../support/processes.js";
import { dumpRedis, restoreFolder, snapshotOf } from "./snapshots.js";

/** Each release's commit. */
export const RELEASES = readdirSync(packagePath("test/release/recorded"));

export function recorded(release, name) {
  return JSON.parse(readFileSync(packagePath(`test/release/recorded/${release}/${name}.json`), "utf8"));
}

/** Returns the folder of the package as it was at that commit of this repository, built. */
export function buildRelease(t, commit) {
  const root = scratch(t);
  mustRun("git", ["archive", "--output", join(root, "release.tar"), commit], { cwd: packagePath("") });
  mustRun("tar", ["xf", "release.tar"], { cwd: root });
  symlinkSync(packagePath("node_modules"), join(root, "node_modules"));
  mustRun("npm", ["run", "build"], { cwd: root });
  return root;
}

export function buildTarget(root, cwd) {
  cpSync(packagePath("test/release/target.c"), join(cwd, "target.c"));
  mustRun(join(root, "toolchain/bunny-cc"), ["-g", "-O0", "-fsanitize=fuzzer", "target.c", "-o", "target"], { cwd });
  return join(cwd, "target");
}

async function recordQueue(t, command, cwd) {
  const url = `redis://127.0.0.1:${(await startRedis(t)).port}`;
  const redis = new Redis(url);
  t.teardown(() => redis.disconnect());
  const submit = ["submit", "target.tar.gz", "--redis", url, "--time", "5s", "--keep-going", "--out", "submitted"];
  const submitter = start(t, process.execPath, [command, ...submit, "--seeds", "seeds"], { cwd });
  await submitter.says(/no worker has begun/);
  await submitter.stop("SIGKILL");
  const id = readFileSync(join(cwd, "submitted/.submitted"), "utf8");
  // It holds the program, so whoever restores the queue puts one there.
  const withoutBundle = async () => (await dumpRedis(redis)).filter(([, key]) => !key.endsWith(":bundle"));
  const queued = await withoutBundle();
  const worker = start(t, process.execPath, [command, "worker", "--redis", url], { cwd });
  await eventually(async () => /"done"/.test(await redis.hget(`bunny:{${id}}:slices`, "0")));
  await worker.stop();
  return { id, queued, finished: await withoutBundle() };
}

/** Leaves the program and its bundle in `cwd`. */
export async function recordStored(t, root, cwd) {
  const command = join(root, "dist/cli/bunny.js");
  const bunny = (words, env) => run(process.execPath, [command, ...words.split(" ")], { cwd, env });
  const seeds = { "seeds/1": "[z", "seeds/2": "arm", "seeds/3": "fire", "seeds/4": "boom", "seeds/5": "mend" };
  restoreFolder(cwd, { ...seeds, "calm/1": "[z", words: '"arm"\n', "parts/1.keep": "bo", "parts/2": "om" });
  buildTarget(root, cwd);
  const fuzz = "fuzz --seed 1 --runs 400 --keep-going --out out";
  bunny(`${fuzz} --seeds seeds -- ./target`, { BROKEN: "1" });
  bunny(`${fuzz} -- ./target`);
  bunny("pack --seeds calm --dict words --timeout 20s --max-length 64 -- ./target");
  mkdirSync(join(cwd, "unpacked"));
  const entries = mustRun("tar", ["xvf", "../target.tar.gz"], { cwd: join(cwd, "unpacked") }).stdout;
  rmSync(join(cwd, "unpacked/bin"), { recursive: true });
  return {
    outputFolder: snapshotOf(join(cwd, "out")),
    bundle: { entries: entries.trim().split("\n"), files: snapshotOf(join(cwd, "unpacked")) },
    queue: await recordQueue(t, command, cwd),
  };
}

/** Every name that a user's script or build can spell, by where it is spelt. */
export async function surfaceOf(t, root) {
  const matches = (text, pattern) => [...new Set(Array.from(text.matchAll(pattern), (match) => match[1]))];
  const help = (script, ...words) => run(process.execPath, [join(root, "dist/cli", script), ...words, "--help"]).stdout;
  const flagsIn = (text) => matches(text, /(?<=^ {2}(?:-\w, )?)(--?[\w-]+)/gm);
  const textOf = (...folders) => folders.flatMap((folder) => Object.values(snapshotOf(join(root, folder)))).join("\n");
  const commands = matches(help("bunny.js").split("Commands:")[1], /^ {2}(?!help)([a-z]+)/gm);
  const harness = buildTarget(root, scratch(t));
  return {
    executables: Object.keys(JSON.parse(readFileSync(join(root, "package.json"), "utf8")).bin),
    exports: Object.keys(await import(join(root, "dist/index.js"))),
    bunny: commands,
    ...Object.fromEntries(commands.map((command) => [`bunny ${command}`, flagsIn(help("bunny.js", command))])),
    "bunny-main": flagsIn(help("bunny-main.js")),
    "bunny-trace": flagsIn(help("bunny-trace.js")),
    "a harness's flags": matches(run(harness, ["-help=1"]).stderr, /^ (\w+) +\t/gm),
    "CMake commands": matches(textOf("cmake"), /^function\((bunny_\w+)/gm),
    "build variables": matches(textOf("cmake", "toolchain"), /\b(BUNNY_[A-Z_]+)/g).sort(),
    "toolchain files": readdirSync(join(root, "toolchain")),
    headers: Object.keys(snapshotOf(join(root, "runtime/include"))),
    macros: matches(textOf("runtime/include"), /^#define ((?:Bunny|BUNNY_FUZZ_|MOZ_)\w+)/gm),
  };
}
