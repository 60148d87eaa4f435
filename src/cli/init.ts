import { relative } from "node:path";
import type { Command } from "commander";
import { TOOLCHAIN_FILE, writeProjectToolchainFile } from "../compile/project-file.js";

export function addInitCommand(program: Command): void {
  program
    .command("init")
    .description("write bunny.cmake beside a project's CMakeLists.txt")
    .argument("[folder]", "the top of the project", ".")
    .action((folder: string) => {
      const { path, written } = writeProjectToolchainFile(folder);
      const name = relative(process.cwd(), path);
      console.log(`${written ? `Wrote ${name}` : `${name} is already there`}. Next, in the project's folder:

  cmake -B build -DCMAKE_TOOLCHAIN_FILE=bunny.cmake
  make -C build fuzz-<target>`);
    });

  program
    .command("toolchain")
    .description("print the path of the CMake toolchain file")
    .action(() => {
      console.log(TOOLCHAIN_FILE);
    });
}
