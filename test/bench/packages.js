// Fetches others' sources from npm and Debian when they are first needed, and keeps them in .cache/.
import { existsSync, mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { packagePath } from "../../dist/paths.js";
import { mustRun } from "../support/index.js";

export const CACHE = packagePath(".cache/bench");

/** Returns `path`, after installing the Debian packages that provide it if it is missing. */
export function installed(path, ...packages) {
  if (existsSync(path)) return path;
  if (process.getuid() !== 0)
    throw new Error(`${path} is missing. Install it: sudo apt-get install ${packages.join(" ")}`);
  mustRun("apt-get", ["update"]);
  mustRun("apt-get", ["install", "-y", ...packages], { env: { DEBIAN_FRONTEND: "noninteractive" } });
  return path;
}

/** The folder that `fetch` has filled, now or earlier. */
export function fetched(name, fetch, cache = CACHE) {
  const folder = join(cache, "sources", name);
  if (existsSync(folder)) return folder;
  const partial = `${folder}.partial`;
  rmSync(partial, { recursive: true, force: true });
  mkdirSync(partial, { recursive: true });
  fetch(partial);
  renameSync(partial, folder);
  return folder;
}

export function unpackNpm(cwd, spec, inside) {
  const archive = mustRun("npm", ["pack", "--silent", spec], { cwd }).stdout.trim();
  mustRun("tar", ["-xf", archive, `--strip-components=${inside.split("/").length + 1}`, `package/${inside}`], { cwd });
}

export function unpackDebian(cwd, ...names) {
  mustRun("apt-get", ["download", ...names], { cwd });
  for (const name of readdirSync(cwd)) mustRun("dpkg", ["-x", name, "."], { cwd });
}

/** With lists of its own, since few machines have deb-src lines. */
export function unpackDebianSource(cwd, name) {
  const optionsFor = (folder) =>
    ["Etc::sourcelist", "Etc::sourceparts", "State::lists", "Cache"].flatMap((key, index) => [
      "-o",
      `Dir::${key}=${[join(folder, "list"), "-", join(folder, "lists"), folder][index]}`,
    ]);
  const lists = fetched("apt", (folder) => {
    const format = "deb-src $(REPO_URI) $(RELEASE) $(COMPONENT)";
    const lines = mustRun("apt-get", ["indextargets", "--format", format, "Origin: Debian"]).stdout.split("\n");
    mkdirSync(join(folder, "lists/partial"), { recursive: true });
    writeFileSync(join(folder, "list"), [...new Set(lines)].join("\n"));
    mustRun("apt-get", [...optionsFor(folder), "update"]);
  });
  mustRun("apt-get", [...optionsFor(lists), "source", "--tar-only", name], { cwd });
  const archive = readdirSync(cwd).find((file) => /\.orig\.tar\.\w+$/.test(file));
  mustRun("tar", ["-xf", archive, "--strip-components=1"], { cwd });
}
