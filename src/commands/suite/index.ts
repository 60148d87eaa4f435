import { join } from "node:path";
import { type CampaignOptions, runCampaign } from "../../campaign/campaign.js";
import { resultOfError } from "../../campaign/verdict.js";
import { UsageError } from "../../errors.js";
import { MissingTargetError } from "../../execute/handshake.js";
import type { CampaignEvent, TargetResult } from "../../report/events.js";
import { refuseForeignReports, saveCombinedReports } from "../../store/output-folder.js";
import { endsOfRounds, nextWave, worthMoreTime } from "./rounds.js";
import { Standing } from "./standing.js";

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

export interface SuiteListener {
  /** For one campaign. Others run beside one that is not `isAlone`. */
  listen(name: string, isAlone: boolean): (event: CampaignEvent) => void;
  onError(error: UsageError): void;
  note(message: string): void;
}

type Entrant = Standing<SuiteTarget>;

/** Several targets within one time box. Neither a finding nor an error in one keeps the others from running. */
class Suite {
  private readonly entrants: Entrant[];
  private readonly shared: Omit<SuiteOptions, "targets">;
  private readonly began: number;

  constructor(
    { targets, began = performance.now(), ...shared }: SuiteOptions,
    private readonly listener: SuiteListener,
  ) {
    this.shared = shared;
    this.began = began;
    this.entrants = targets.map((target) => new Standing(target, join(shared.out, target.name), shared));
  }

  async run(): Promise<TargetResult[]> {
    const { shared, entrants } = this;
    const ends = endsOfRounds(shared, entrants.length);
    for (const [round, endMs] of ends.entries()) {
      const chosen = round === 0 ? { entrants } : worthMoreTime(entrants);
      if (shared.signal?.aborted || chosen.entrants.length === 0) break;
      if ("reason" in chosen) this.listener.note(chosen.reason);
      // With no choice left to make, a later round would only start the same campaigns again.
      const isLast = round === ends.length - 1 || (round > 0 && chosen.entrants.length === 1 && "isFinal" in chosen);
      await this.runRound(chosen.entrants, isLast ? ends[ends.length - 1] : endMs, round, round === 0 && !isLast);
      if (isLast) break;
    }
    return entrants.flatMap(({ result }) => result ?? []);
  }

  /** Each wave gets an even part of the time that is left, so what one does not use goes to the rest. */
  private async runRound(entrants: readonly Entrant[], endMs: number, round: number, isTrial: boolean): Promise<void> {
    const { shared } = this;
    for (const waiting = [...entrants]; waiting.length > 0 && !shared.signal?.aborted;) {
      const { jobs, share } = nextWave(waiting.length, shared);
      const wave = waiting.splice(0, jobs.length);
      const timeMs = endMs < Infinity ? Math.ceil((this.began + endMs - performance.now()) * share) : shared.timeMs;
      const seed = shared.seed === undefined ? undefined : (shared.seed + round * 1024) >>> 0;
      const settings = {
        timeMs,
        seed,
        isApart: wave.length > 1,
        endsIfUnchanged: isTrial,
        // Whether it was fuzzed at all is judged from all of its campaigns together.
        acceptsSeedsAlone: isTrial || round > 0,
      };
      if (endMs < Infinity && (timeMs ?? 0) < 1) for (const entrant of wave) this.runOutOfTime(entrant);
      else await Promise.all(wave.map((entrant, index) => this.runOne(entrant, { ...settings, jobs: jobs[index] })));
    }
  }

  private async runOne(entrant: Entrant, settings: Partial<CampaignOptions>): Promise<void> {
    const { shared, listener } = this;
    const { name, seeds, dictionaries, ...target } = entrant.target;
    const tell = listener.listen(name, !settings.isApart);
    const result = await runCampaign(
      {
        ...{ ...shared, ...target, ...settings, out: entrant.out },
        seeds: [...seeds, ...(shared.seeds ?? [])],
        dictionaries: [...dictionaries, ...(shared.dictionaries ?? [])],
      },
      (event) => {
        entrant.hear(event);
        tell(event);
      },
    );
    // Names come from a search of the sources, which cannot see what the preprocessor leaves out.
    if (result.error instanceof MissingTargetError && (target.fuzzTarget || target.onlyHarness)) {
      tell({ type: "warning", message: `Skipping ${name}, which this build of ${target.program} does not have.` });
      return;
    }
    if (result.error) listener.onError(result.error);
    await entrant.record({ ...result, name });
  }

  private runOutOfTime(entrant: Entrant): void {
    const { name } = entrant.target;
    if (entrant.result) return;
    const error = new UsageError(`No time was left for ${name}.`, {
      remedy: "Give the targets longer with BUNNY_TIME.",
    });
    this.listener.onError(error);
    entrant.result = resultOfError(name, error);
  }
}

export async function runSuite(options: SuiteOptions, listener: SuiteListener): Promise<TargetResult[]> {
  refuseForeignReports(options.out);
  const results = await new Suite(options, listener).run();
  if (results.length === 0 && !options.signal?.aborted)
    throw new UsageError("This build has none of the project's fuzz targets.", {
      remedy: "Check the options that leave them out.",
    });
  saveCombinedReports(options.out, results);
  return results;
}
