#!/usr/bin/env node
import { commandNamed, EXIT_ERROR, runFrontEnd } from "./front-end.js";
import { addFuzzCommand } from "./fuzz.js";
import { addInitCommand } from "./init.js";
import { addReplayCommand } from "./replay.js";
import { addRewriteCommand } from "./rewrite.js";

await runFrontEnd("bunny", EXIT_ERROR, () => {
  const program = commandNamed("bunny").description(
    "A fuzzer for C and C++ that works with the compiler and build system you already have.",
  );
  for (const add of [addInitCommand, addFuzzCommand, addReplayCommand, addRewriteCommand]) add(program);
  return program.parseAsync();
});
