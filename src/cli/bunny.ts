#!/usr/bin/env node
import { addClusterCommands } from "./cluster.js";
import { commandNamed, EXIT_ERROR, runFrontEnd } from "./front-end.js";
import { addFuzzCommands } from "./fuzz.js";
import { addHarnessCommand } from "./harness.js";
import { addInitCommand } from "./init.js";
import { addLibfuzzerCommands } from "./libfuzzer.js";
import { addMergeCommand } from "./merge.js";
import { addMinimizeCommand } from "./minimize.js";
import { addPackCommand } from "./pack.js";
import { addReplayCommand } from "./replay.js";
import { addReportCommand } from "./report.js";
import { addRewriteCommand } from "./rewrite.js";

/** Each loads the rest of Bunny only when it runs, so that help and `bunny init` work even if the native part is not built. */
const COMMANDS = [
  addInitCommand,
  addHarnessCommand,
  addFuzzCommands,
  addReplayCommand,
  addMinimizeCommand,
  addMergeCommand,
  addReportCommand,
  addPackCommand,
  addClusterCommands,
  addLibfuzzerCommands,
  addRewriteCommand,
];

await runFrontEnd("bunny", EXIT_ERROR, () => {
  const program = commandNamed("bunny").description(
    "A fuzzer for C and C++ that works with the compiler and build system you already have.",
  );
  for (const add of COMMANDS) add(program);
  return program.parseAsync();
});
