import { existsSync, lstatSync, readdirSync, readFileSync, realpathSync, writeFileSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { reasonOf, UsageError } from "../errors.js";
import { packagePath } from "../paths.js";

export const TOOLCHAIN_FILE = packagePath("toolchain/bunny.cmake");

const IN_NODE_MODULES = "node_modules/bunny-fuzzer/toolchain/bunny.cmake";
const HEADING = "# Written by `bunny init`.";

export const SWITCHES = `option(BUNNY_KEEP_ASSERTS "Check assert() even in a Release build" ON)
option(BUNNY_FUZZING_BUILD_MODE "Define FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION, so that code can skip checksums" ON)
option(BUNNY_TRAP_UNREACHABLE "Crash at __builtin_unreachable, and not somewhere after it" ON)
`;

/** `folder`, or failing that the only one a step or two below it that holds a CMake project. */
export function findCmakeProject(folder: string): string {
  const below = (parent: string): string[] =>
    readdirSync(parent, { withFileTypes: true }).flatMap((entry) =>
      entry.isDirectory() && !/^(?:\.|node_modules$|contrib$|examples?$|tests?$)/.test(entry.name)
        ? join(parent, entry.name)
        : [],
    );
  const isProject = (path: string): boolean =>
    existsSync(join(path, "CMakeLists.txt")) &&
    /^\s*project\s*\(/im.test(readFileSync(join(path, "CMakeLists.txt"), "latin1"));
  try {
    if (existsSync(join(folder, "CMakeLists.txt"))) return folder;
    const projects = below(folder)
      .flatMap((child) => [child, ...(isProject(child) ? [] : below(child))])
      .filter(isProject);
    // A folder that merely holds a project, such as a home folder, is not the top of one.
    return projects.length === 1 && /cmake|build/i.test(relative(folder, projects[0])) ? projects[0] : folder;
  } catch {
    return folder;
  }
}

/** Writes the project's own bunny.cmake, which loads the package's. An existing file is never changed. */
export function writeProjectToolchainFile(folder: string): { path: string; written: boolean } {
  const path = resolve(folder, "bunny.cmake");
  if (!existsSync(join(folder, "CMakeLists.txt"))) {
    throw new UsageError(`There is no CMakeLists.txt in ${resolve(folder)}.`, {
      remedy: "Run bunny init at the top of a CMake project. Other projects build with CC=bunny-cc, and need no init.",
    });
  }
  try {
    if (lstatSync(path, { throwIfNoEntry: false }) === undefined) {
      writeFileSync(path, projectFile(realpathSync(folder)), { flag: "wx" });
      return { path, written: true };
    }
    if (existsSync(path) && readFileSync(path, "utf8").includes(HEADING)) return { path, written: false };
  } catch (error) {
    throw new UsageError(`Cannot write ${path}: ${reasonOf(error)}.`, {
      remedy: `Do without it: configure with -DCMAKE_TOOLCHAIN_FILE=${TOOLCHAIN_FILE}`,
      cause: error,
    });
  }
  throw new UsageError(`${path} exists, and bunny init did not write it.`, {
    remedy: `Move it away, or leave it and configure with -DCMAKE_TOOLCHAIN_FILE=${TOOLCHAIN_FILE}`,
  });
}

/** Looks in node_modules, then asks a `bunny` on PATH. Only a copy that neither finds is named by its absolute path. */
function projectFile(folder: string): string {
  const installed = installedCopy(folder);
  const known = installed
    ? `\${CMAKE_CURRENT_LIST_DIR}/${quoted(relative(folder, installed))}`
    : quoted(TOOLCHAIN_FILE);
  return `${HEADING} Commit it, and configure with -DCMAKE_TOOLCHAIN_FILE=bunny.cmake.

${SWITCHES}
set(_bunny_toolchain "${known}")
if(NOT EXISTS "\${_bunny_toolchain}")
  execute_process(COMMAND bunny toolchain OUTPUT_VARIABLE _bunny_toolchain OUTPUT_STRIP_TRAILING_WHITESPACE)
endif()
if(NOT EXISTS "\${_bunny_toolchain}")
  message(FATAL_ERROR "Bunny is not installed. Run npm install, or put the bunny command of a copy on the PATH.")
endif()
include("\${_bunny_toolchain}")
`;
}

/** The toolchain file in the nearest node_modules that has one, as Node would look for the package. */
function installedCopy(folder: string): string | undefined {
  const candidate = join(folder, IN_NODE_MODULES);
  if (existsSync(candidate)) return candidate;
  return dirname(folder) === folder ? undefined : installedCopy(dirname(folder));
}

function quoted(text: string): string {
  return text.replace(/["$\\]/g, "\\$&");
}
