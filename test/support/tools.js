// A test sees only the tools that Bunny itself requires, and those that it has declared. So one that forgets to
// declare a tool fails everywhere, not just on the machine that lacks it.
import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import which from "which";

/** Node, CMake, gcc with its binutils, and the commands that every Linux has. */
export const REQUIRED_TOOLS = `node npm npx cmake ctest make gmake cc c++ gcc g++ cpp gcc-ar gcc-ranlib
  addr2line ar as c++filt ld ld.bfd ldd nm objcopy objdump ranlib readelf strip
  sh bash awk base64 basename cat chmod cksum cmp cp cut date diff dirname echo env expr false find flock grep gzip head ln ls
  mkdir mkfifo mktemp mv printf pwd readlink rm rmdir sed seq sleep sort tail tar test touch tr true uname wc
  xargs`.split(/\s+/);

const ARCHITECTURE = { x64: "x86_64", arm64: "aarch64" }[process.arch];
const FULL_PATH = process.env.PATH;
const locate = (tool) => which.sync(tool, { nothrow: true, path: FULL_PATH });

/** Tools that are of no use without others, which their packages do not always bring. */
const COMPANIONS = { clang: ["clang++", "llvm-addr2line"], "redis-server": ["redis-cli"], "afl-fuzz": ["afl-showmap"] };

let offered;

/** Makes a folder that holds links to these tools alone, and removes it at exit. */
export function folderOfTools(tools) {
  const folder = mkdtempSync(join(tmpdir(), "bunny-tools-"));
  process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
  for (const tool of tools) offer(folder, tool);
  return folder;
}

/** Debian numbers LLVM's tools. Returns whether it was found. */
function offer(folder, tool) {
  const numbered = tool.startsWith("llvm-") ? Array.from({ length: 20 }, (_, age) => `${tool}-${30 - age}`) : [];
  const path = [tool, ...numbered].map(locate).find(Boolean);
  if (path && folder && !existsSync(join(folder, tool))) symlinkSync(path, join(folder, tool));
  return Boolean(path);
}

function lacksRuntimes(tool) {
  if (!/^clang\b/.test(tool) || !locate(tool)) return false;
  const { stdout } = spawnSync(locate(tool), [`-print-file-name=libclang_rt.fuzzer-${ARCHITECTURE}.a`]);
  return !existsSync(String(stdout).trim());
}

/** Test options that skip with the reason unless `holds`. CI provides everything, so there it is a failure. */
export function needsThat(holds, what) {
  return holds || process.env.CI ? {} : { skip: `needs ${what}` };
}

/** Puts the tools on the PATH, and returns test options that skip if one is missing. */
export function needs(...tools) {
  const missing = [
    ...tools.flatMap((tool) => [tool, ...(COMPANIONS[tool] ?? [])]).filter((tool) => !offer(offered, tool)),
    ...tools.filter(lacksRuntimes).map((tool) => `the sanitizers' libraries for ${tool}`),
  ];
  return needsThat(missing.length === 0, missing.join(", "));
}

// Benchmarks and long suites install what they use.
if (process.argv[1]?.endsWith(".test.js")) process.env.PATH = offered = folderOfTools(REQUIRED_TOOLS);
