import { existsSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { withBundle } from "../campaign/bundled.js";
import {
  protectFromInputFile,
  resolveTarget,
  suffixOfSeeds,
  type TargetOptions,
  type TargetSettings,
} from "../campaign/options.js";
import type { ExecutorSettings } from "../execute/executor.js";
import { inputOf } from "../execute/parts.js";
import type { Target } from "../execute/target.js";
import type { SavedFinding } from "../report/events.js";
import { withTemporaryFolder } from "../store/files.js";
import { belongsTo, isFindingFolder, readFinding, readFindings } from "../store/finding-files.js";
import { listInputFiles, readInputFile } from "../store/input-files.js";
import { isOutputFolder } from "../store/output-folder.js";
import type { Diagnosis } from "../triage/diagnosis.js";
import { type Case, LINGER_MS, Reproducer } from "../triage/reproducer.js";

export interface ReplayOptions extends TargetOptions {
  /** Files, folders of them, the folders of findings, or output folders. With none, the folder of parts is the input. */
  inputs: readonly string[];
  signal?: AbortSignal;
}

export interface ReplaySettings extends ReplayOptions, TargetSettings, Pick<ExecutorSettings, "echo" | "showsStdout"> {
  /** An output folder whose findings to replay too. It need not exist. */
  out?: string;
}

export interface Replayed {
  path: string;
  /** Missing if the input ran cleanly. */
  failure?: Diagnosis;
}

interface Item {
  path: string;
  read(): Case;
  /** A finding gets a process of its own, as it did when it was confirmed. */
  isFinding?: boolean;
}

export function withReproducer<Result>(
  options: TargetSettings & Pick<ReplaySettings, "signal" | "echo" | "showsStdout"> & { inputs?: readonly string[] },
  warn: (message: string) => void,
  use: (reproducer: Reproducer, target: Target) => Promise<Result>,
): Promise<Result> {
  return withBundle(options, options.signal, (unbundled) =>
    withTemporaryFolder(async (temporaryFolder) => {
      const target = { ...resolveTarget(unbundled), seedSuffix: suffixOfSeeds(options.inputs ?? []) };
      const reproducer = new Reproducer(target, { ...options, temporaryFolder, warn });
      try {
        return await use(reproducer, target);
      } finally {
        await reproducer.close();
      }
    }),
  );
}

function itemsOf({ inputs, out }: ReplaySettings, target: Target, warn: (message: string) => void): Item[] {
  const ofFinding = (finding: SavedFinding): Item => ({ path: finding.folder, read: () => finding, isFinding: true });
  const ofFindings = (folder: string): Item[] =>
    readFindings(folder)
      .filter((finding) => belongsTo(finding, target.name))
      .map(ofFinding);
  const ofFiles = (path: string): Item[] =>
    listInputFiles([path], "input", warn).map((file) => ({
      path: file.path,
      read: () => ({ input: readInputFile(file.path) }),
    }));
  const ofPath = (path: string): Item[] => {
    if (isFindingFolder(path)) return [ofFinding(readFinding(path))];
    if (isOutputFolder(path))
      return [
        ...ofFindings(join(path, "findings")),
        ...(existsSync(join(path, "corpus")) ? ofFiles(join(path, "corpus")) : []),
      ];
    const files = ofFiles(path);
    const first = statSync(path).isDirectory() ? readdirSync(path).at(0) : undefined;
    return first !== undefined && isFindingFolder(join(path, first)) ? ofFindings(path) : files;
  };
  const { parts } = target;
  const items = [...(out === undefined ? [] : ofFindings(join(out, "findings"))), ...inputs.flatMap(ofPath)];
  if (inputs.length > 0 || (!parts && items.length > 0)) return items;
  return [
    ...items,
    {
      path: parts?.folder ?? "the empty input",
      read: () => ({ input: parts ? inputOf(parts.list) : new Uint8Array(0) }),
    },
  ];
}

/** As in a campaign, a hang has to last twice the limit, so that a busy machine does not make one. */
async function attemptPatiently(reproducer: Reproducer, item: Item, lingerMs: number): Promise<Diagnosis | undefined> {
  const { target } = reproducer.executor;
  const { timeoutMs } = target;
  const failure = await reproducer.attempt(item.read(), { fresh: item.isFinding, lingerMs });
  if (failure?.kind !== "hang") return failure;
  target.timeoutMs *= 2;
  const again = await reproducer.attempt(item.read(), { fresh: true });
  target.timeoutMs = timeoutMs;
  return again;
}

async function firstToFailAlone(
  reproducer: Reproducer,
  items: readonly Item[],
): Promise<{ item: Item; failure: Diagnosis } | undefined> {
  for (const item of items) {
    const failure = await reproducer.attempt(item.read(), { fresh: true, lingerMs: LINGER_MS });
    if (failure) return { item, failure };
  }
  return undefined;
}

/** Runs each input once. `hear` returns false to stop. */
export function replayInputs(
  options: ReplaySettings,
  warn: (message: string) => void,
  hear: (replayed: Replayed) => unknown,
): Promise<void> {
  return withReproducer(options, warn, async (reproducer, target) => {
    protectFromInputFile(options.inputs, target);
    const items = itemsOf(options, target, warn);
    await reproducer.executor.start();
    // Files that have passed in the process at hand. Until that has exited, one of them may yet turn out to be to blame.
    let pending: Item[] = [];
    for (const [index, item] of items.entries()) {
      const isLast = item.isFinding === true || (items.at(index + 1)?.isFinding ?? index === items.length - 1);
      const failure = await attemptPatiently(reproducer, item, isLast ? LINGER_MS : 0);
      if (!failure && !isLast && !options.signal?.aborted) {
        pending.push(item);
        continue;
      }
      const blamed = (failure && reproducer.wasLate && (await firstToFailAlone(reproducer, pending))) || {
        item,
        failure,
      };
      for (const done of options.signal?.aborted ? pending : [...pending, item]) {
        const own = done === blamed.item ? blamed.failure : undefined;
        const diagnosis = own && {
          kind: own.kind,
          detail: own.detail,
          stack: own.stack,
          checkDepth: own.checkDepth,
          report: own.report,
        };
        if (hear({ path: done.path, failure: diagnosis }) === false) return;
      }
      if (options.signal?.aborted) return;
      pending = [];
    }
  });
}
