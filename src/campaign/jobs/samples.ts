import type { Engine } from "../../engine/engine.js";
import { type InputFile, readInputFiles } from "../../store/input-files.js";

const AT_ONCE = 32;
const LONGEST_SAMPLE = 1 << 16;

/** Offers the corpus files that a project happens to have, for as long as it may. It keeps those that add something. */
export async function trySamples(
  { evaluator }: Engine,
  { files, limitMs }: { files: readonly InputFile[]; limitMs: number },
): Promise<{ tried: number; kept: string[] }> {
  const { batch } = evaluator;
  const end = performance.now() + limitMs;
  const kept: string[] = [];
  let tried = 0;
  for (let next = 0; next < files.length && performance.now() < end && !evaluator.isOver;) {
    const paths: string[] = [];
    for (; next < files.length && batch.count < AT_ONCE && !batch.isFull; next++) {
      // Nobody named it, so one that cannot be read is nobody's mistake.
      for (const input of readInputFiles([files[next]], () => undefined)) {
        batch.add(input.subarray(0, LONGEST_SAMPLE));
        paths.push(files[next].path);
      }
    }
    const { runs, discoveries } = await evaluator.evaluate({ patienceMs: end - performance.now() });
    tried += runs;
    for (const { input, newSites } of discoveries) if (newSites > 0) kept.push(paths[input]);
  }
  return { tried, kept };
}
