#!/usr/bin/env node
import { type ClassicFlags, classicOptionsOf, withClassicFlags } from "./classic-options.js";
import { CLASSIC_EXIT_ERROR, commandNamed, interruption, runFrontEnd } from "./front-end.js";

const EXIT_FAULTS = 2;
const BELL = "\x07";

async function fuzz(program: string, args: string[], flags: ClassicFlags): Promise<void> {
  // Loaded here, so that help works even if the native part is not built.
  const { runClassicCampaign } = await import("../classic/campaign.js");
  const signal = interruption();
  const bugs = await runClassicCampaign(
    { ...classicOptionsOf(flags), program, args, signal },
    { write: (text) => process.stdout.write(text), crashed: () => flags.g && process.stdout.write(BELL) },
  );
  if (signal.aborted) process.exitCode = CLASSIC_EXIT_ERROR;
  else if (flags.failOnFault && bugs > 0) process.exitCode = EXIT_FAULTS;
}

await runFrontEnd("bunny-main", CLASSIC_EXIT_ERROR, () =>
  withClassicFlags(commandNamed("bunny-main"))
    .description("Fuzz a program built with bunny-gcc, guided by its calls and their values, until the queue is empty.")
    .usage("-i FOLDER -o FOLDER [options] [--] PROGRAM [ARGS]")
    .argument("<program>")
    .argument("[args...]")
    .passThroughOptions()
    .action(fuzz)
    .parseAsync(),
);
