import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { reasonOf, UsageError } from "../errors.js";
import { Executor } from "../execute/executor.js";
import { inputOf } from "../execute/parts.js";
import { diagnose, type Diagnosis } from "../triage/diagnosis.js";
import { Symboliser } from "../triage/symboliser.js";
import { listInputFiles } from "./input-files.js";
import { protectFromInputFile, resolveTarget, type TargetOptions } from "./options.js";

export interface ReplayOptions extends TargetOptions {
  /** Files, or folders of them. With none, the folder of parts is the input. */
  inputs: readonly string[];
  signal?: AbortSignal;
}

export interface Replayed {
  path: string;
  /** Missing if the input ran cleanly. */
  failure?: Diagnosis;
}

function readInput(path: string): Uint8Array {
  try {
    return readFileSync(path);
  } catch (cause) {
    throw new UsageError(`Cannot read the input ${path}: ${reasonOf(cause)}.`, {
      remedy: "Check its permissions.",
      cause,
    });
  }
}

/** Runs each input once. */
export async function* replayInputs(options: ReplayOptions, warn: (message: string) => void): AsyncGenerator<Replayed> {
  const target = resolveTarget(options);
  const { parts } = target;
  protectFromInputFile(options.inputs, target);
  const inputs =
    parts && options.inputs.length === 0
      ? [{ path: parts.folder, read: () => inputOf(parts.list) }]
      : listInputFiles(options.inputs, "input", warn).map(({ path }) => ({ path, read: () => readInput(path) }));
  const temporaryFolder = mkdtempSync(join(tmpdir(), "bunny-"));
  const executor = new Executor(target, { purpose: "diagnose", temporaryFolder, signal: options.signal });
  const symboliser = new Symboliser();
  try {
    await executor.start();
    for (const { path, read } of inputs) {
      const { fault } = await executor.runOne(read());
      if (options.signal?.aborted) return;
      yield { path, failure: fault && (await diagnose(fault, symboliser)) };
    }
  } finally {
    await executor.close();
    rmSync(temporaryFolder, { recursive: true, force: true });
  }
}
