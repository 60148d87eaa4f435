import { spawn } from "node:child_process";
import { once } from "node:events";
import type { Command } from "commander";
import { nativePath } from "../native.js";
import { interruption } from "./front-end.js";
import { wordsAround } from "./target-options.js";

const GRACEFUL_STOPS = ["SIGUSR1", "SIGUSR2"] as const;

async function runScript(command: Command): Promise<void> {
  const child = spawn(nativePath("bunny-js"), command.args, { stdio: "inherit", argv0: "bunny js --" });
  const stop = interruption(...GRACEFUL_STOPS);
  stop.addEventListener("abort", () => child.kill(stop.reason as NodeJS.Signals));
  const [code] = (await once(child, "exit")) as [number | null];
  process.exitCode = code ?? 1;
}

export function addLibfuzzerCommands(program: Command): void {
  const script = program
    .command("js")
    .summary("run the JavaScript target that FUZZER names, with libFuzzer's options")
    .usage("-- [-flag=value]... [FOLDER... | FILE...]")
    .allowExcessArguments()
    .allowUnknownOption();
  script.action(() => runScript(script));

  // What a harness turns into when it is run by hand to fuzz; see runtime/entry/driver.c.
  const engine = program.command("libfuzzer", { hidden: true }).allowExcessArguments();
  engine.action(async () => {
    const stop = interruption(...GRACEFUL_STOPS);
    const { runLikeLibfuzzer } = await import("../commands/libfuzzer/index.js");
    // One of -jobs has a channel to its parent, which closes if that is killed.
    process.once("disconnect", () => process.kill(process.pid, "SIGTERM"));
    process.channel?.unref();
    process.exitCode = await runLikeLibfuzzer(wordsAround(engine).programWords, stop);
  });
}
