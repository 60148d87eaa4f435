import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join, relative } from "node:path";
import { type Command, Option } from "commander";
import type { Service } from "../commands/ci-set-up.js";
import { findCmakeProject, SWITCHES, TOOLCHAIN_FILE, writeProjectToolchainFile } from "../compile/project-file.js";
import { printable, shellCommand } from "../report/text.js";

/** CMake ignores a toolchain file in a folder that is already configured, and some projects keep sources in `build`. */
function freeBuildFolder(top: string): string {
  const [build, cache] = [join(top, "build"), join(top, "build/CMakeCache.txt")];
  const isOurs = existsSync(cache) && readFileSync(cache, "latin1").includes("_BUNNY_NODE");
  return isOurs || !existsSync(build) || (existsSync(`${build}/`) && readdirSync(build).length === 0)
    ? "build"
    : "build-fuzz";
}

async function init(top: string, { ci }: { ci?: Service }): Promise<void> {
  const folder = findCmakeProject(top);
  const { path, written } = writeProjectToolchainFile(folder);
  const [name, build, source] = [relative(process.cwd(), path), freeBuildFolder(top), relative(top, folder)];
  const configure = [
    "cmake",
    ...(source === "" ? [] : ["-S", source]),
    "-B",
    build,
    "-DCMAKE_TOOLCHAIN_FILE=bunny.cmake",
  ];
  console.log(
    printable(`${written ? `Wrote ${name}` : `${name} is already there`}. Next, in the project's folder:

  ${shellCommand(configure)}
  make -C ${build} fuzz`),
  );
  if (!readFileSync(path, "utf8").includes("BUNNY_KEEP_ASSERTS"))
    console.log(
      `\nA new bunny.cmake would start with these lines, which let a campaign see more. Add them if you like:\n\n${SWITCHES}`,
    );
  if (ci === undefined) return;
  const { setUpCi } = await import("../commands/ci-set-up.js");
  console.log();
  setUpCi(ci, folder, (line) => {
    console.log(printable(line));
  });
}

export function addInitCommand(program: Command): void {
  program
    .command("init")
    .description("write bunny.cmake beside a project's CMakeLists.txt")
    .argument("[folder]", "the top of the project", ".")
    .addOption(
      new Option("--ci <service>", "also write a workflow that fuzzes each change, and every night").choices([
        "github",
        "gitlab",
      ]),
    )
    .action(init);

  program
    .command("toolchain")
    .description("print the path of the CMake toolchain file")
    .action(() => {
      console.log(TOOLCHAIN_FILE);
    });
}
