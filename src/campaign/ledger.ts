import { join } from "node:path";
import type { Target } from "../execute/target.js";
import type { CampaignEvent, FindingStatus, SavedFinding } from "../report/events.js";
import { pathToReplay, statusOf } from "../store/finding-files.js";
import type { OutputFolder } from "../store/output-folder.js";
import type { Diagnosis } from "../triage/diagnosis.js";
import type { Finding } from "../triage/triage.js";
import { replayCommand } from "./options.js";

/** As when a campaign is stopped while it looks up the symbols, or runs a build that has none. */
function losesNames(old: Diagnosis, latest: Diagnosis): boolean {
  const isNamed = ({ stack }: Diagnosis): boolean => stack.some((frame) => frame.function !== undefined);
  return latest.kind === old.kind && isNamed(old) && !isNamed(latest);
}

/** A campaign's account of its findings, new and old, and their folders. */
export class Ledger {
  /** What the folder holds. */
  private readonly stored: Map<string, SavedFinding>;
  /** What this campaign has reported. */
  private readonly reported = new Map<string, SavedFinding>();
  private draft: SavedFinding | undefined;

  constructor(
    private readonly folder: OutputFolder,
    private readonly emit: (event: CampaignEvent) => void,
  ) {
    this.stored = new Map(folder.readFindings().map((finding) => [finding.id, finding]));
  }

  /** Those that still failed come first. */
  get earlier(): SavedFinding[] {
    const all = [...this.stored.values()].filter(({ id }) => !this.reported.has(id));
    return [...all.filter(({ status }) => status === "failing"), ...all.filter(({ status }) => status !== "failing")];
  }

  get findings(): SavedFinding[] {
    return [...this.reported.values()];
  }

  count(status: FindingStatus): number {
    return this.findings.filter((finding) => finding.status === status).length;
  }

  /** Saves a finding that triage is still working on. */
  sketch(finding: Finding, target: Target): void {
    const saved = this.place(finding, target);
    // The first evidence of a failure that will not repeat is not written over by more of the same.
    if (saved.status === "unconfirmed" && this.stored.has(saved.id)) return;
    this.write(saved);
    if (this.draft?.id !== saved.id) this.discardDraft();
    this.draft = saved;
  }

  discardDraft(): void {
    if (this.draft && !this.stored.has(this.draft.id)) this.folder.removeFinding(this.draft);
    this.draft = undefined;
  }

  add(finding: Finding, target: Target): SavedFinding {
    const saved = this.place(finding, target);
    if (saved.status === "failing" || !this.stored.has(saved.id)) this.write(saved);
    this.stored.set(saved.id, saved);
    this.discardDraft();
    this.report(saved);
    return saved;
  }

  /** Records what came of running an earlier campaign's finding again. Without an attempt, it stands as it was. */
  revise(
    old: SavedFinding,
    { diagnosis, reproduced, attempts }: Pick<Finding, "reproduced" | "attempts"> & { diagnosis?: Diagnosis },
    target: Target,
  ): void {
    const fails = diagnosis !== undefined || (old.status === "failing" && attempts === 0);
    if (!fails && old.status !== "failing") return;
    const { kind, detail, stack, report } = diagnosis && !losesNames(old, diagnosis) ? diagnosis : old;
    const revised: SavedFinding = {
      ...old,
      ...{ kind, detail, stack, report, isOld: true },
      ...(diagnosis && { reproduced, attempts }),
      status: fails ? "failing" : "fixed",
      replayCommand: replayCommand(target, pathToReplay(old)),
    };
    this.folder.updateFinding(revised);
    this.stored.set(old.id, revised);
    this.report(revised);
  }

  private report(finding: SavedFinding): void {
    this.reported.set(finding.id, finding);
    this.emit({ type: "finding", finding });
  }

  /** An id comes from a line of source, so after an edit another bug can have the id of a saved one. */
  private place(finding: Finding, target: Target): SavedFinding {
    let { id } = finding;
    for (let copy = 2; (this.stored.get(id)?.status ?? "unconfirmed") !== "unconfirmed"; copy++)
      id = `${finding.id}-${copy}`;
    const placed = { ...finding, id, folder: join(this.folder.findings, id) };
    return {
      ...placed,
      status: statusOf(finding),
      fuzzTarget: target.name,
      replayCommand: replayCommand(target, pathToReplay(placed)),
    };
  }

  private write(finding: SavedFinding): void {
    try {
      this.folder.saveFinding(finding);
    } catch (error) {
      this.emit({ type: "unsaved", finding });
      throw error;
    }
  }
}
