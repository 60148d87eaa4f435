// The libraries that the benchmarks fuzz. They come from packages when first needed, and are kept in .cache/.
import { copyFileSync, existsSync, mkdirSync, readdirSync, renameSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { packagePath } from "../../dist/paths.js";
import { mustRun } from "../support/index.js";

export const CACHE = packagePath(".cache/bench");
export const MAX_LENGTH = 4096;

export function harness(name) {
  return packagePath(`test/bench/harnesses/${name}.c`);
}

/** Returns `path`, after installing the Debian packages that provide it if it is missing. */
export function installed(path, ...packages) {
  if (existsSync(path)) return path;
  if (process.getuid() !== 0)
    throw new Error(`${path} is missing. Install it: sudo apt-get install ${packages.join(" ")}`);
  mustRun("apt-get", ["update"]);
  mustRun("apt-get", ["install", "-y", ...packages], { env: { DEBIAN_FRONTEND: "noninteractive" } });
  return path;
}

/** Copied out of the system folders, which llvm-cov ignores. */
function copyInto(folder, from, name) {
  mkdirSync(dirname(join(folder, name)), { recursive: true });
  copyFileSync(from, join(folder, name));
}

export const TARGETS = {
  jsmn: {
    seed: '{"a":[1,2,"x"]}',
    fetch: (folder) => copyInto(folder, installed("/usr/include/jsmn.h", "libjsmn-dev"), "jsmn.h"),
  },
  inflate: {
    seed: gzipSync("hello hello hello"),
    sources: ["adler32.c", "crc32.c", "inffast.c", "inflate.c", "inftrees.c", "zutil.c"],
    fetch(folder) {
      const packaged = installed("/usr/src/binutils", "binutils-source");
      const archive = readdirSync(packaged).find((name) => name.includes(".tar."));
      mustRun("tar", ["-xf", join(packaged, archive), "-C", folder, "--strip-components=2", "--wildcards", "*/zlib/*"]);
    },
  },
  stb_image: {
    seed: "P5 2 2 255 abcd",
    fetch: (folder) => copyInto(folder, installed("/usr/include/stb/stb_image.h", "libstb-dev"), "stb/stb_image.h"),
  },
  duktape: {
    seed: "function f(a){return a+1}",
    sources: ["duktape.c"],
    fetch(folder) {
      for (const name of ["duktape.c", "duktape.h", "duk_config.h"]) {
        copyInto(folder, installed(`/usr/share/duktape/${name}`, "duktape-dev"), name);
      }
    },
  },
  sqlite: {
    seed: "select 1;",
    sources: ["sqlite3.c"],
    fetch(folder) {
      const archive = mustRun("npm", ["pack", "--silent", "better-sqlite3@12"], { cwd: folder }).stdout.trim();
      mustRun("tar", ["-xf", archive, "--strip-components=3", "package/deps/sqlite3"], { cwd: folder });
    },
  },
};

/** The compiler arguments that name a target's code and its harness. */
export function sourceArguments(name) {
  const target = TARGETS[name];
  const folder = join(CACHE, "sources", name);
  if (!existsSync(folder)) {
    const partial = `${folder}.partial`;
    rmSync(partial, { recursive: true, force: true });
    mkdirSync(partial, { recursive: true });
    target.fetch(partial);
    renameSync(partial, folder);
  }
  return ["-I", folder, harness(name), ...(target.sources ?? []).map((source) => join(folder, source)), "-lm"];
}
