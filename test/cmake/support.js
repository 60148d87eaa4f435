import { join } from "node:path";
import { packagePath } from "../../dist/paths.js";
import { mustRun, run, scratch } from "../support/index.js";

export const TOOLCHAIN = packagePath("toolchain/bunny.cmake");
export const WITH_BUNNY = `-DCMAKE_TOOLCHAIN_FILE=${TOOLCHAIN}`;

/** A project in a folder with a space in its name. `body` follows the project() call of its CMakeLists.txt. */
export function project(t, body, files = {}, languages = "C") {
  const all = {
    "CMakeLists.txt": `cmake_minimum_required(VERSION 3.16)\nproject(test ${languages})\n${body}`,
    ...files,
  };
  const entries = Object.entries(all).map(([name, content]) => [`my project/${name}`, content]);
  const source = join(scratch(t, Object.fromEntries(entries)), "my project");
  const build = join(source, "my build");
  const options = (env) => ({ cwd: source, env: { BUNNY_STRICT: "1", MAKEFLAGS: "", ...env } });
  return {
    source,
    build,
    object: (target, file) => join(build, `CMakeFiles/${target}.dir/${file}.o`),
    tryConfigure: (args, env) => run("cmake", ["-B", build, ...args], options(env)),
    configure: (args, env) => mustRun("cmake", ["-B", build, ...args], options(env)),
    tryMake: (target, env) => run("cmake", ["--build", build, "--target", target], options(env)),
    make: (target = "all", env = {}) => mustRun("cmake", ["--build", build, "--target", target], options(env)),
  };
}
