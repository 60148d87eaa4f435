// The runtime, the addon and the helper programs are built on first use, since package managers may run no scripts.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { accessSync, constants, existsSync, readdirSync, readFileSync, writeSync } from "node:fs";
import { createRequire } from "node:module";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { reasonOf, UsageError } from "./errors.js";
import { packagePath } from "./paths.js";

/** cmake/BunnyNative.cmake writes it last. */
const STAMP = "Release/complete";
/** The first use may be in the middle of the user's build, whose compiler, flags and job server are not for ours. */
const KEPT_VARIABLES = /^(?:PATH|HOME|TMPDIR|LD_LIBRARY_PATH|LANG|NIX_\w+)$/;

let builtIn: string | undefined;
let buildingMs = 0;

/** In the package, unless that is neither built nor ours to write to. */
function buildFolder(): string {
  const own = packagePath("build");
  try {
    if (!existsSync(join(own, STAMP))) accessSync(packagePath(""), constants.W_OK);
    return own;
  } catch {
    const runtime = packagePath("runtime");
    const hash = createHash("sha1").update(runtime);
    for (const name of readdirSync(runtime, { recursive: true, encoding: "utf8" }).sort())
      if (/\.\w+$/.test(name)) hash.update(readFileSync(join(runtime, name)));
    return join(
      process.env.XDG_CACHE_HOME || join(homedir(), ".cache"),
      "bunny-fuzzer",
      hash.digest("hex").slice(0, 16),
    );
  }
}

/** With `isAgain`, also if they have been built before: their sources may have changed. */
export function buildNativeParts(isAgain = false, folder = buildFolder()): void {
  const folderOf = (name: string): string => dirname(createRequire(import.meta.url).resolve(`${name}/package.json`));
  const settings = {
    BUILD: folder,
    HEADERS: `${folderOf("node-addon-api")};${folderOf("node-api-headers")}/include`,
    IS_AGAIN: isAgain ? "ON" : "OFF",
  };
  const definitions = Object.entries(settings).map(([name, value]) => `-D${name}=${value}`);
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => isAgain || KEPT_VARIABLES.test(name)));
  const { status, stderr, error } = spawnSync("cmake", [...definitions, "-P", packagePath("cmake/BunnyNative.cmake")], {
    env,
    encoding: "utf8",
  });
  if (status === 0) return;
  throw new UsageError(
    `Cannot build Bunny's runtime in ${folder}: ${error ? `cmake cannot be run: ${reasonOf(error)}.` : `\n${stderr.trim()}`}`,
    {
      remedy: "Install CMake 3.21 or newer, make, gcc and g++, and try again.",
    },
  );
}

/** Builds them unless they are there. Returns how many milliseconds that has taken in this process. */
export function prepareNativeParts(): number {
  if (builtIn !== undefined) return buildingMs;
  const [folder, began] = [buildFolder(), performance.now()];
  if (!existsSync(join(folder, STAMP))) {
    // A configure script may take any words from the compiler for a failure.
    if (process.stderr.isTTY) writeSync(2, "Building Bunny's runtime, which happens only once...\n");
    buildNativeParts(false, folder);
    buildingMs = performance.now() - began;
  }
  builtIn = folder;
  return buildingMs;
}

export function nativePath(name: string): string {
  prepareNativeParts();
  return join(builtIn ?? "", "Release", name);
}
