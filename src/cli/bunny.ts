#!/usr/bin/env node
import { readFileSync } from "node:fs";
import { Command } from "commander";
import { packagePath } from "../paths.js";
import { printable } from "../report/text.js";
import { EXIT_ERROR, runFrontEnd } from "./front-end.js";
import { addFuzzCommand } from "./fuzz.js";
import { addInitCommand } from "./init.js";
import { addReplayCommand } from "./replay.js";
import { addRewriteCommand } from "./rewrite.js";

await runFrontEnd("bunny", EXIT_ERROR, () => {
  const { version } = JSON.parse(readFileSync(packagePath("package.json"), "utf8")) as { version: string };
  const program = new Command("bunny")
    .description("A fuzzer for C and C++ that works with the compiler and build system you already have.")
    .version(version)
    .exitOverride()
    .configureOutput({
      outputError: (text, write) => {
        write(printable(text.replace(/^error:/, "bunny:")));
      },
    })
    .showHelpAfterError("Add --help to see the options.");
  for (const add of [addInitCommand, addFuzzCommand, addReplayCommand, addRewriteCommand]) add(program);
  return program.parseAsync();
});
