import type { Target } from "../execute/target.js";
import type { SavedFinding } from "../report/events.js";
import { belongsTo } from "../store/finding-files.js";
import type { Triage } from "../triage/triage.js";
import type { Ledger } from "./ledger.js";

/** How often an input must pass before its bug is called fixed. A race that is nearly always lost is won now and then. */
const PASSES = { usual: 10, flaky: 40, slow: 2 };
const SANITIZER_OF_REPORT: [pattern: RegExp, sanitizer: string][] = [
  [/^(?:HW)?AddressSanitizer: (?!SEGV|BUS|FPE|ILL|ABRT|stack-overflow)/, "address"],
  [/^LeakSanitizer/, "leak"],
  [/^MemorySanitizer: use/, "memory"],
  [/^ThreadSanitizer: (?!SEGV)/, "thread"],
];

function passesNeeded({ status, kind, reproduced, attempts }: SavedFinding): number {
  if (status !== "failing") return 1;
  if (kind === "hang" || kind === "stall") return PASSES.slow;
  return reproduced < attempts ? PASSES.flaky : PASSES.usual;
}

function sanitizerFor({ kind, detail }: SavedFinding): string | undefined {
  return kind === "undefined-behavior"
    ? "undefined"
    : SANITIZER_OF_REPORT.find(([pattern]) => pattern.test(detail))?.[1];
}

/** Replays the findings of earlier campaigns. One that passes is called fixed only once a pass is known to mean something. */
export class OldFindings {
  private passed: SavedFinding[] = [];

  constructor(
    private readonly ledger: Ledger,
    private readonly triage: Triage,
    private readonly doubt: (message: string) => void,
  ) {}

  /** `sanitizers` are those at work in the program, if that is known. */
  async replay(target: Target, sanitizers: readonly string[] | undefined, isOver: () => boolean): Promise<void> {
    for (const old of this.ledger.earlier.filter((finding) => belongsTo(finding, target.name))) {
      this.triage.remember(old.id);
      const repeats = isOver() ? undefined : await this.triage.recheck(old, passesNeeded(old));
      const needed = sanitizerFor(old);
      if (repeats?.diagnosis) {
        this.ledger.revise(old, "failing", target, repeats);
      } else if (old.status !== "failing") {
        continue;
      } else if (!repeats || repeats.isCutShort) {
        this.ledger.revise(old, "failing", target);
      } else if (needed !== undefined && sanitizers?.includes(needed) === false) {
        this.doubt(`The old finding ${old.id} cannot be checked, since the ${needed} sanitizer is off. It stays open.`);
      } else {
        this.passed.push(old);
      }
    }
  }

  /** Call once the program is known to read its input. */
  acceptPasses(target: Target): void {
    for (const old of this.passed.splice(0)) {
      if (this.ledger.findings.some(({ id }) => id === old.id)) continue;
      // A replay that never showed the bug cannot show that it is gone.
      this.ledger.revise(old, old.reproduced > 0 ? "fixed" : "unconfirmed", target);
    }
  }
}
