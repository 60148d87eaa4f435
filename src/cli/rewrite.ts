import type { Command } from "commander";
import { showRewritten } from "../compile/show.js";

export function addRewriteCommand(program: Command): void {
  program
    .command("rewrite")
    .description("print one C file as bunny-cc rewrites it, for bug reports")
    .usage("-- [compiler options] FILE")
    .argument("<arguments...>", "the file and the options it is compiled with")
    .action(async (args: string[]) => {
      process.stdout.write(await showRewritten(args));
    });
}
