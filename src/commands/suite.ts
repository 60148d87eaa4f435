import { join } from "node:path";
import { type CampaignOptions, runCampaign } from "../campaign/campaign.js";
import { resultOfError } from "../campaign/verdict.js";
import { UsageError } from "../errors.js";
import { MissingTargetError } from "../execute/handshake.js";
import type { CampaignEvent, TargetResult } from "../report/events.js";
import { refuseForeignReports, saveCombinedReports } from "../store/output-folder.js";

export interface SuiteTarget extends Pick<
  CampaignOptions,
  "program" | "args" | "fuzzTarget" | "onlyHarness" | "harnessSource"
> {
  name: string;
  seeds: string[];
  dictionaries: string[];
}

export interface SuiteOptions extends Omit<CampaignOptions, "program"> {
  /** Each target has its output folder in this one. */
  out: string;
  targets: readonly SuiteTarget[];
}

/**
 * Runs a campaign on each target in turn, within one time box. Each gets an even part of the time that is left, so what
 * one does not use goes to the rest. Neither a finding nor an error keeps the later ones from running.
 */
export async function runSuite(
  { targets, timeMs, began = performance.now(), ...shared }: SuiteOptions,
  listen: () => (event: CampaignEvent) => void,
  onError: (error: UsageError) => void,
): Promise<TargetResult[]> {
  const results: TargetResult[] = [];
  refuseForeignReports(shared.out);
  for (const [index, { name, seeds, dictionaries, ...target }] of targets.entries()) {
    if (shared.signal?.aborted) break;
    const leftMs = timeMs ? began + timeMs - performance.now() : undefined;
    const tell = listen();
    const result: TargetResult & { error?: UsageError } =
      leftMs !== undefined && leftMs < 1
        ? outOfTime(name)
        : await runCampaign(
            {
              ...shared,
              ...target,
              timeMs: leftMs === undefined ? timeMs : Math.ceil(leftMs / (targets.length - index)),
              seeds: [...seeds, ...(shared.seeds ?? [])],
              dictionaries: [...dictionaries, ...(shared.dictionaries ?? [])],
              out: join(shared.out, name),
            },
            tell,
          );
    // Names come from a search of the sources, which cannot see what the preprocessor leaves out.
    if (result.error instanceof MissingTargetError && (target.fuzzTarget || target.onlyHarness)) {
      tell({ type: "warning", message: `Skipping ${name}, which this build of ${target.program} does not have.` });
      continue;
    }
    if (result.error) onError(result.error);
    results.push({ ...result, name });
  }
  if (results.length === 0 && !shared.signal?.aborted)
    throw new UsageError("This build has none of the project's fuzz targets.", {
      remedy: "Check the options that leave them out.",
    });
  saveCombinedReports(shared.out, results);
  return results;
}

function outOfTime(name: string): TargetResult & { error: UsageError } {
  const error = new UsageError(`No time was left for ${name}.`, { remedy: "Give the targets longer with BUNNY_TIME." });
  return { ...resultOfError(name, error), error };
}
