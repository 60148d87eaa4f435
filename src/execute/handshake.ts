import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { UsageError } from "../errors.js";
import { PROTOCOL } from "./addon.js";
import { describeEnding } from "./fault.js";
import { type OutputCapture, quoteOutput } from "./output-capture.js";
import type { SharedMemory } from "./shared-memory.js";
import { isScript, type Target } from "./target.js";
import type { TargetProcess } from "./target-process.js";

/** The runtime connects from the program's first constructor, so a program that takes longer does not have it. */
const CONNECT_LIMIT_MS = 5_000;
const START_UP_LIMIT_MS = 120_000;

const REBUILD_REMEDY =
  "Build it with Bunny: run `npx bunny init`, then configure a new build folder with " +
  "-DCMAKE_TOOLCHAIN_FILE=bunny.cmake. Without CMake, compile and link with bunny-cc.";

/** FUZZER names none of the program's targets. */
export class MissingTargetError extends UsageError {}

export function noProbesError({ program }: Target): UsageError {
  return new UsageError(`${program} has no coverage probes: none of its sources were instrumented.`, {
    remedy: `Check BUNNY_INCLUDE and BUNNY_EXCLUDE, and that no objects are left from a plain build. ${REBUILD_REMEDY}`,
  });
}

export function hasRuntime(program: string): boolean {
  try {
    return readFileSync(program).includes("BUNNY_CHANNEL");
  } catch {
    return false;
  }
}

/** Throws if the program could not be started, or speaks another version of the protocol. */
export function checkLaunch(program: string, process: TargetProcess, memory: SharedMemory): void {
  if (process.launchError) {
    throw new UsageError(`Cannot start ${program}: ${process.launchError.message}.`, {
      remedy: "Check that it is built for this machine and, if it is a script, that its interpreter exists.",
    });
  }
  const version = memory.get("runtime_version");
  if (version !== 0 && (version < PROTOCOL.PROTOCOL_VERSION || version > PROTOCOL.RUNTIME_VERSION)) {
    throw new UsageError(`${program} was built with another version of Bunny.`, { remedy: "Rebuild it." });
  }
}

/** The sanitizers' own definitions are weak. */
function clashesWithSanitizer(program: string): boolean {
  const { stdout } = spawnSync("nm", ["--dynamic", program], { encoding: "latin1", maxBuffer: Infinity });
  return / T (?:malloc|calloc|free)$/m.test(stdout) && / __[amt]san_init$/m.test(stdout);
}

function explainFailure(program: string, process: TargetProcess, memory: SharedMemory, output: string): UsageError {
  const names = /No testing callback found\n((?:Set FUZZER|It was built) .*)/.exec(output)?.[1];
  if (names !== undefined) return new MissingTargetError(`No testing callback found in ${program}.`, { remedy: names });
  if (memory.get("runtime_version") === 0 && !isScript(program) && !hasRuntime(program)) {
    return new UsageError(`${program} is not instrumented: it has no Bunny runtime.`, {
      remedy: `${REBUILD_REMEDY} To run it as it is, with no feedback, add --uninstrumented (-d in bunny-main).`,
    });
  }
  if (process.ending && clashesWithSanitizer(program)) {
    return new UsageError(
      `${program} has a malloc of its own, and cannot start with a sanitizer that needs to replace it.`,
      {
        remedy:
          "Leave the allocator out of the fuzzing build, or build with BUNNY_SANITIZE=none or BUNNY_SANITIZE=undefined.",
      },
    );
  }
  const what = process.ending ? describeEnding(process.ending) : "was still starting up when Bunny stopped waiting,";
  return new UsageError(`${program} ${what} before its first input.${quoteOutput(output)}`, {
    remedy: `Run it by hand, and check ${isScript(program) ? "its imports and init()" : "its libraries, constructors and LLVMFuzzerInitialize"}.`,
  });
}

/** A sanitizer that crashes while it starts may say so for ever. */
function isInCrashLoop(output: OutputCapture): boolean {
  return output.text().split("DEADLYSIGNAL", 10).length === 10;
}

/** Waits until the target is ready for its first batch. */
export async function awaitHandshake(
  program: string,
  process: TargetProcess,
  memory: SharedMemory,
  output: OutputCapture,
  signal: AbortSignal | undefined,
): Promise<void> {
  const began = performance.now();
  while (memory.get("server_pid") === 0) {
    const isConnected = memory.get("runtime_version") !== 0;
    const limit = isConnected ? START_UP_LIMIT_MS : isInCrashLoop(output) ? 0 : CONNECT_LIMIT_MS;
    if (process.ending || signal?.aborted || performance.now() - began > limit) {
      checkLaunch(program, process, memory);
      throw explainFailure(program, process, memory, output.text());
    }
    await process.nap();
    output.limit();
  }
  // Read now, before any input has had the chance to scribble over it.
  process.serverPid = memory.get("server_pid");
  if (memory.get("registry_overflowed") !== 0) {
    throw new UsageError(`${program} has more instrumented code than Bunny can number.`, {
      remedy: "Instrument only the part under test, with BUNNY_INCLUDE or BUNNY_EXCLUDE.",
    });
  }
}
