import { randomInt } from "node:crypto";
import { join } from "node:path";
import { fuzzTarget, requireProbes } from "../campaign/fuzzed-target.js";
import { replayCommand, resolveTarget, type TargetOptions } from "../campaign/options.js";
import { TimeBox } from "../campaign/time-box.js";
import { UsageError } from "../errors.js";
import { describeDelivery } from "../execute/delivery.js";
import { Executor } from "../execute/executor.js";
import type { Fault } from "../execute/fault.js";
import { inputOf, type Part } from "../execute/parts.js";
import { allowReruns, explainForks } from "../execute/rerun.js";
import type { Target } from "../execute/target.js";
import { printable } from "../report/text.js";
import { isSameFile } from "../store/ownership.js";
import { Triage } from "../triage/triage.js";
import type { SearchEvent, Totals } from "./events.js";
import { ClassicFolder } from "./folder.js";
import { describeFault, describeHeader, describeSearchEvent, describeTotals } from "./log.js";
import { Search } from "./search.js";
import type { SearchSettings } from "./settings.js";

export interface ClassicOptions extends TargetOptions {
  fork?: boolean;
  parts: string;
  out: string;
  /** `maxLength` defaults to twice the seed's. */
  search: Omit<SearchSettings, "maxLength"> & { maxLength?: number };
  requiredRepeats: number;
  seed?: number;
  timeMs?: number;
  runs?: number;
  resume?: boolean;
  signal: AbortSignal;
}

export interface ClassicConsole {
  write(text: string): void;
  crashed(): void;
}

/** One run of bunny-main: the classic search on the executor and triage that `bunny fuzz` uses. */
class ClassicCampaign {
  private readonly began = performance.now();
  private readonly target: Target;
  private readonly parts: readonly Part[];
  private readonly settings: SearchSettings;
  private readonly folder: ClassicFolder;
  private readonly box: TimeBox;
  private readonly triage: Triage;
  private bugs = 0;
  private hasHung = false;

  constructor(
    private readonly options: ClassicOptions,
    private readonly screen: ClassicConsole,
  ) {
    this.target = { ...resolveTarget(options), ignoresLeaks: true, allowsNoSetUp: true };
    this.parts = this.target.parts?.list ?? [];
    const bytes = this.parts.reduce((sum, part) => sum + (part.isKept ? 0 : part.data.length), 0);
    if (bytes === 0) {
      throw new UsageError(`The input in ${options.parts} has no bytes to fuzz.`, {
        remedy: "Put a sample that the program accepts in a file there.",
      });
    }
    if (isSameFile(options.out, options.parts)) {
      throw new UsageError("The input folder is also the output folder.", { remedy: "Give -o a folder of its own." });
    }
    this.settings = { ...options.search, maxLength: options.search.maxLength ?? 2 * bytes };
    this.folder = new ClassicFolder(options.out, this.parts);
    this.box = new TimeBox(options.timeMs, options.signal);
    this.triage = new Triage({
      target: this.target,
      temporaryFolder: join(this.folder.temporary, "triage"),
      signal: this.box.triaging,
      requiredRepeats: options.requiredRepeats,
      hangPatience: 1,
    });
  }

  async run(): Promise<number> {
    const { target, folder, box } = this;
    try {
      folder.open();
      const temporaryFolder = join(folder.temporary, "fuzz");
      const executor = new Executor(target, { purpose: "fuzz", temporaryFolder, signal: box.fuzzing });
      const seed = this.options.seed ?? randomInt(2 ** 32);
      const search = this.searchOn(executor, seed);
      await fuzzTarget(executor, box.fuzzing, { search: () => this.fuzz(executor, search, seed) });
      this.conclude(search.totals, search.isOver);
      return this.bugs;
    } finally {
      box.close();
      await this.triage.close();
      folder.sweep();
    }
  }

  private searchOn(executor: Executor, seed: number): Search {
    return new Search(executor, this.settings, {
      seed,
      parts: this.parts,
      runs: this.options.runs,
      signal: this.box.fuzzing,
      store: (input) => this.folder.saveCase(input),
      onFault: (input, fault, trigger) => this.examine(input, fault, trigger),
      onEvent: (event) => {
        this.note(event);
      },
    });
  }

  private async fuzz(executor: Executor, search: Search, seed: number): Promise<void> {
    const { target, settings, folder } = this;
    const delivery = describeDelivery(target, (trait) => executor.has(trait));
    this.say(describeHeader({ target, delivery, out: folder.path, settings, seed }));
    allowReruns(target, executor.memory);
    let cases = 0;
    for (const { name, input, isDone } of this.options.resume ? folder.cases() : []) {
      await search.add(name, input, isDone);
      cases++;
    }
    if (cases === 0) await search.add(folder.saveCase(inputOf(this.parts)), inputOf(this.parts), false);
    if (!search.isOver) requireProbes(executor);
    await search.fuzz();
    const whyForked = explainForks(executor.memory);
    if (whyForked !== undefined) this.say(whyForked);
  }

  private conclude(totals: Totals, wasStopped: boolean): void {
    const seconds = (performance.now() - this.began) / 1000;
    this.say(describeTotals(totals, { reason: wasStopped ? this.box.reason : undefined, bugs: this.bugs, seconds }));
  }

  private note(event: SearchEvent): void {
    if (event.type === "round-end") this.folder.markDone(event.case);
    const text = describeSearchEvent(event);
    if (text !== undefined) this.say(text);
  }

  /** A crash that is already known costs a round nothing, but every hang costs its whole time limit. */
  private async examine(input: Uint8Array, fault: Fault, trigger: string): Promise<boolean> {
    const { target, folder, parts } = this;
    const finding = (await this.triage.examine({ input, fault })).finding;
    if (!finding) return fault.cause !== "death" && this.hasHung;
    this.bugs++;
    this.hasHung ||= fault.cause !== "death";
    const earlier = folder.folderOfFault(finding.id);
    if (earlier === undefined) {
      const replay = (saved: string): string => replayCommand({ ...target, parts: { folder: saved, list: parts } });
      this.say(`\n${describeFault(folder.saveFault(finding, trigger, replay), trigger)}\n`);
    } else {
      this.say(`  Found ${finding.id} again; it is in ${earlier}.`);
    }
    if (fault.cause === "death") this.screen.crashed();
    return true;
  }

  private say(text: string): void {
    const line = `${printable(text)}\n`;
    this.screen.write(line);
    this.folder.log(line);
  }
}

/** Returns how many different bugs it found. */
export async function runClassicCampaign(options: ClassicOptions, screen: ClassicConsole): Promise<number> {
  return new ClassicCampaign(options, screen).run();
}
