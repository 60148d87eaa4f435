import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { withBundle } from "../campaign/bundled.js";
import { protectFromInputFile, resolveTarget, type TargetSettings } from "../campaign/options.js";
import { Cover } from "../engine/cover.js";
import { UsageError } from "../errors.js";
import { Executor } from "../execute/executor.js";
import type { Fault } from "../execute/fault.js";
import { noProbesError } from "../execute/handshake.js";
import { removePartials, withTemporaryFolder, writeResult, writingTo } from "../store/files.js";
import { type InputFile, listInputFiles, nameOfInput, readInputFile, readInputFiles } from "../store/input-files.js";

export interface MergeOptions extends TargetSettings {
  /** What it holds stays, and counts. */
  destination: string;
  sources: readonly string[];
  /** Also keep inputs for how often they take a branch, in libFuzzer's eight classes. */
  keepsCounts?: boolean;
  /** Cut longer inputs to this. */
  maxLength?: number;
  signal?: AbortSignal;
  warn: (message: string) => void;
  /** The input is left out. */
  onFault: (path: string, input: Uint8Array, fault: Fault) => void;
}

export interface Merged {
  existing: number;
  candidates: number;
  added: number;
  newFeatures: number;
  newSites: number;
}

const CLASS_STARTS = [2, 3, 4, 8, 16, 32, 128];
const CLASSES = Uint8Array.from({ length: 256 }, (_, count) => CLASS_STARTS.filter((start) => count >= start).length);

/** Runs each file, and tells of the features of those that end well and are not rejected. */
async function measure(
  executor: Executor,
  files: readonly InputFile[],
  options: MergeOptions,
  hear: (file: InputFile, features: Uint32Array) => void,
): Promise<void> {
  const { batch } = executor;
  const featureOf = (word: number): number => (word >>> 8) * 8 + (options.keepsCounts ? CLASSES[word & 0xff] : 0);
  for (let taken = 0; taken < files.length && !options.signal?.aborted;) {
    const inBatch: InputFile[] = [];
    batch.clear();
    for (; taken < files.length && !batch.isFull; taken++) {
      for (const input of readInputFiles([files[taken]], options.warn)) {
        batch.add(input.subarray(0, options.maxLength));
        inBatch.push(files[taken]);
      }
    }
    for (let first = 0; first < batch.count && !options.signal?.aborted;) {
      const { next, finds, fault } = await executor.run(first, { everyFind: true });
      for (const { input, touched } of finds) hear(inBatch[input], touched.map(featureOf));
      if (fault) options.onFault(inBatch[next - 1].path, batch.copyOf(next - 1), fault);
      first = next;
    }
  }
}

function prepare(destination: string): void {
  writingTo(destination, "Name a folder that can be written to.", () => {
    mkdirSync(destination, { recursive: true });
    removePartials(destination);
  });
}

/** Adds to a folder the fewest inputs that give it all the coverage of the others. */
export function mergeCorpora(options: MergeOptions): Promise<Merged> {
  const { destination, warn, signal } = options;
  const candidates = listInputFiles(options.sources, "corpus", warn).sort((a, b) => a.size - b.size);
  return withBundle(options, signal, (unbundled) =>
    withTemporaryFolder(async (temporaryFolder) => {
      const target = resolveTarget({ ...unbundled, ignoresLeaks: true });
      protectFromInputFile([destination, ...options.sources], target);
      prepare(destination);
      const existing = listInputFiles([destination], "corpus", warn);
      const executor = new Executor(target, { purpose: "fuzz", temporaryFolder, signal, mostSitesAtOnce: 0 });
      const cover = new Cover<InputFile>();
      const oldSites = new Set<number>();
      try {
        await executor.start();
        await measure(executor, existing, options, (_, features) => {
          cover.give(features);
          for (const feature of features) oldSites.add(feature >>> 3);
        });
        await measure(executor, candidates, options, cover.offer.bind(cover));
        if (executor.artifact.unitCount === 0) throw noProbesError(target);
        // A build for gcov or llvm-cov writes its counts on the way out.
        await executor.exit();
      } finally {
        await executor.close();
      }
      if (signal?.aborted)
        throw new UsageError("The merge was interrupted, and has written nothing.", { remedy: "Run it again." });

      const chosen = cover.choose();
      for (const { path } of chosen) {
        const input = readInputFile(path).subarray(0, options.maxLength);
        writeResult(join(destination, nameOfInput(input)), input);
      }
      const { features } = cover;
      const newSites = new Set(features.map((feature) => feature >>> 3).filter((site) => !oldSites.has(site))).size;
      return {
        existing: existing.length,
        candidates: candidates.length,
        added: chosen.length,
        newFeatures: features.length,
        newSites,
      };
    }),
  );
}
