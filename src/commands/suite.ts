import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { type CampaignOptions, runCampaign } from "../campaign/campaign.js";
import { UsageError } from "../errors.js";
import { MissingTargetError } from "../execute/handshake.js";
import type { CampaignEvent, TargetResult } from "../report/events.js";
import { writeResult } from "../store/files.js";
import { CI_REPORTS } from "../store/output-folder.js";

export interface SuiteTarget extends Pick<CampaignOptions, "program" | "args" | "fuzzTarget"> {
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
  for (const [index, { name, seeds, dictionaries, ...target }] of targets.entries()) {
    if (shared.signal?.aborted) break;
    const leftMs = timeMs ? began + timeMs - performance.now() : undefined;
    const tell = listen();
    try {
      if (leftMs !== undefined && leftMs < 1)
        throw new UsageError(`No time was left for ${name}.`, { remedy: "Give the targets longer with BUNNY_TIME." });
      const result = await runCampaign(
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
      results.push({ ...result, name });
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      // Names come from a search of the sources, which cannot see what the preprocessor leaves out.
      if (error instanceof MissingTargetError && target.fuzzTarget) {
        tell({ type: "warning", message: `Skipping ${name}, which this build of ${target.program} does not have.` });
        continue;
      }
      onError(error);
      results.push({ name, findings: [], error: error.message });
    }
  }
  mkdirSync(shared.out, { recursive: true });
  for (const [file, render] of Object.entries(CI_REPORTS)) writeResult(join(shared.out, file), render(results));
  return results;
}
