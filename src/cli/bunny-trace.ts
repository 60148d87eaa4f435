#!/usr/bin/env node
import { fstatSync, writeSync } from "node:fs";
import { constants } from "node:os";
import { reasonOf, UsageError } from "../errors.js";
import { packageVersion } from "../paths.js";
import { printable } from "../report/text.js";
import { CLASSIC_EXIT_ERROR, commandNamed, interruption, runFrontEnd } from "./front-end.js";

const TRACE_FD = 99;
const STDERR_FD = 2;

function isOpen(fd: number): boolean {
  try {
    fstatSync(fd);
    return true;
  } catch {
    return false;
  }
}

/** Blocks until all is written: a slow reader then holds the program back, and no event is lost. */
function writeAll(fd: number, text: string): void {
  const bytes = Buffer.from(text);
  for (let done = 0; done < bytes.length;) {
    try {
      done += writeSync(fd, bytes, done);
    } catch (cause) {
      if ((cause as NodeJS.ErrnoException).code !== "EAGAIN") {
        throw new UsageError(`Cannot write the trace: ${reasonOf(cause)}.`, {
          remedy: `To keep it in a file, add ${TRACE_FD}>FILE to the command.`,
          cause,
        });
      }
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
    }
  }
}

function timestamp(): string {
  const now = new Date();
  const local = new Date(now.getTime() - now.getTimezoneOffset() * 60_000);
  return local.toISOString().slice(0, 19).replaceAll("-", "/").replace("T", " ");
}

async function trace(name: string, args: string[]): Promise<void> {
  const fd = isOpen(TRACE_FD) ? TRACE_FD : STDERR_FD;
  const say = (line: string): void => {
    writeAll(fd, `${printable(line)}\n`);
  };
  // Loaded here, so that help works even if the native part is not built.
  const { AttachedRun } = await import("../execute/attached-run.js");
  const { CALL_GATES } = await import("../execute/gates.js");
  const { locateProgram } = await import("../execute/target.js");
  const { CallTrace } = await import("../report/call-trace.js");
  const run = new AttachedRun(locateProgram(name), args);
  const calls = new CallTrace(() => run.artifact);
  const signal = interruption();
  if (fd === STDERR_FD) say(`Descriptor ${TRACE_FD} is not open, so the trace goes to stderr.`);
  say(`bunny-trace ${packageVersion()}`);
  say(`+++ Trace of '${name}' started at ${timestamp()} +++`);

  const began = performance.now();
  const flush = (): void => {
    writeAll(fd, calls.take());
  };
  const { pid, ending, crashedPid } = await run.run(CALL_GATES, calls, flush, signal);
  if (!ending) {
    console.error(`--- Tracer exiting on signal ${constants.signals[signal.reason as NodeJS.Signals]} ---`);
    process.exitCode = CLASSIC_EXIT_ERROR;
    return;
  }
  const how = ending.signal === undefined ? `exited (code=${ending.code})` : `killed (signal ${ending.signal})`;
  say(`--- ${calls.pids.has(pid) ? "Process" : "Untraced process"} ${pid} ${how} ---`);
  if (crashedPid !== undefined) say(`--- (Child process ${crashedPid} crashed) ---`);
  say(`+++ Trace complete (${((performance.now() - began) / 1000).toFixed(3)} secs) +++`);
}

await runFrontEnd("bunny-trace", CLASSIC_EXIT_ERROR, () =>
  commandNamed("bunny-trace")
    .description(`Run a program built with bunny-gcc, and print its calls to descriptor ${TRACE_FD} or to stderr.`)
    .argument("<program>")
    .argument("[args...]")
    .passThroughOptions()
    .action(trace)
    .parseAsync(),
);
