import { createHash } from "node:crypto";
import { join } from "node:path";
import type { Target } from "../execute/target.js";
import { isGenerated } from "../project/added-targets.js";
import type { CampaignEvent, FindingStatus, SavedFinding } from "../report/events.js";
import { belongsTo, pathToReplay, statusOf } from "../store/finding-files.js";
import type { OutputFolder } from "../store/output-folder.js";
import { type Diagnosis, faultyFrame } from "../triage/diagnosis.js";
import { Sources } from "../triage/sources.js";
import type { Finding } from "../triage/triage.js";
import { replayCommand } from "./options.js";

/** As when a campaign is stopped while it looks up the symbols, or runs a build that has none. */
function losesNames(old: Diagnosis, latest: Diagnosis): boolean {
  const isNamed = ({ stack }: Diagnosis): boolean => stack.some((frame) => frame.function !== undefined);
  return latest.kind === old.kind && isNamed(old) && !isNamed(latest);
}

function lineHashOf(diagnosis: Diagnosis, { sourcesFolder }: Target): string | undefined {
  const { file, line = 0, function: name = "" } = faultyFrame(diagnosis) ?? {};
  const text = new Sources(sourcesFolder).linesOf(file)?.at(line - 1);
  return text === undefined
    ? undefined
    : createHash("sha1").update(`${name}\n${text.trim()}`).digest("hex").slice(0, 16);
}

type Replay = Pick<Finding, "reproduced" | "attempts" | "grounds"> & { diagnosis?: Diagnosis };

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
    if (this.draft?.id !== saved.id) this.discardDraft();
    this.write(saved);
    this.draft = saved;
  }

  discardDraft(): void {
    const { draft } = this;
    this.draft = undefined;
    const replaced = draft && this.stored.get(draft.id);
    if (replaced) this.folder.saveFinding(replaced);
    else if (draft) this.folder.removeFinding(draft);
  }

  add(finding: Finding, target: Target): SavedFinding {
    const saved = this.place(finding, target);
    if (this.draft?.id === saved.id) this.draft = undefined;
    this.discardDraft();
    this.write(saved);
    this.stored.set(saved.id, saved);
    this.report(saved);
    return saved;
  }

  /** Records where an earlier campaign's finding stands now, and how its replay failed if it did. */
  revise(old: SavedFinding, status: FindingStatus, target: Target, replay?: Replay): void {
    const latest = replay?.diagnosis;
    const { kind, detail, stack, checkDepth, report } = latest && !losesNames(old, latest) ? latest : old;
    const revised: SavedFinding = {
      ...old,
      ...{ kind, detail, stack, checkDepth, report, status, isOld: true },
      ...(status !== "failing" && { grounds: undefined }),
      replayCommand: replayCommand(target, pathToReplay(old)),
    };
    // One more failure says little of how flaky a bug is, so a pass that it has had is not forgotten.
    if (latest && (old.reproduced === old.attempts || old.reproduced === 0))
      Object.assign(revised, { reproduced: replay.reproduced, attempts: replay.attempts, grounds: replay.grounds });
    if (latest) revised.lineHash = lineHashOf(revised, target) ?? old.lineHash;
    this.folder.updateFinding(revised);
    this.stored.set(old.id, revised);
    this.report(revised);
  }

  private report(finding: SavedFinding): void {
    this.reported.set(finding.id, finding);
    this.emit({ type: "finding", finding });
  }

  /** An id comes from a line's number, so after an edit a bug can have another id, and another bug can have its id. */
  private place(finding: Finding, target: Target): SavedFinding {
    const lineHash = lineHashOf(finding, target);
    const isReturnOf = (old: SavedFinding): boolean => {
      if (this.reported.get(old.id)?.status === "failing" || !belongsTo(old, target.name)) return false;
      if (lineHash === undefined || old.lineHash === undefined || old.status === "unconfirmed")
        return old.id === finding.id;
      return (
        old.lineHash === lineHash &&
        old.kind === finding.kind &&
        (old.id === finding.id || statusOf(finding) === "failing")
      );
    };
    const returning = [...this.stored.values()].filter(isReturnOf);
    let id = (returning.find((old) => old.id === finding.id) ?? returning.at(0))?.id ?? finding.id;
    for (let copy = 2; returning.length === 0 && this.stored.has(id); copy++) id = `${finding.id}-${copy}`;
    const placed = { ...finding, id, folder: join(this.folder.findings, id) };
    return {
      ...placed,
      lineHash,
      hasGeneratedHarness:
        [target.program, ...finding.stack.map(({ file = "" }) => file)].some(isGenerated) || undefined,
      status: statusOf(finding),
      fuzzTarget: target.name,
      replayCommand: replayCommand(target, pathToReplay(placed)),
    };
  }

  private write(finding: SavedFinding): void {
    const old = this.stored.get(finding.id);
    try {
      if (old && Buffer.compare(old.input, finding.input) !== 0) this.folder.keepInputOf(old);
      this.folder.saveFinding(finding);
    } catch (error) {
      this.emit({ type: "unsaved", finding });
      throw error;
    }
  }
}
