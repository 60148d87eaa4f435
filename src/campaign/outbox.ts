import { existsSync } from "node:fs";
import { join } from "node:path";
import { reasonOf } from "../errors.js";
import type { SavedFinding } from "../report/events.js";
import type { FuzzManager } from "../report/fuzzmanager.js";
import { counted } from "../report/text.js";
import { FORMAT_VERSION } from "../store/finding-files.js";
import type { OutputFolder } from "../store/output-folder.js";

const RECEIPT = "fuzzmanager.json";
const RETRY_EVERY_MS = 15_000;
const REQUEST_LIMIT_MS = 30_000;

/** Sends findings to FuzzManager. A finding without a receipt in its folder has yet to be sent, by this campaign or a later one. */
export class Outbox {
  private readonly waiting = new Map<string, SavedFinding>();
  private readonly closing = new AbortController();
  private readonly timer = setInterval(() => void this.send(), RETRY_EVERY_MS).unref();
  private sending = Promise.resolve();
  private problem = "the server did not answer in time";

  constructor(
    private readonly server: FuzzManager,
    private readonly folder: OutputFolder,
    private readonly warn: (message: string) => void,
  ) {}

  offer(finding: SavedFinding): void {
    if (finding.status === "unconfirmed" || existsSync(join(finding.folder, RECEIPT))) return;
    this.waiting.set(finding.id, finding);
    void this.send();
  }

  /** Makes one more try, for at most this long. */
  async close(limitMs: number): Promise<void> {
    clearInterval(this.timer);
    const timer = setTimeout(this.closing.abort.bind(this.closing), limitMs);
    await this.send();
    clearTimeout(timer);
    if (this.waiting.size === 0) return;
    this.warn(
      `FuzzManager has not been sent ${counted(this.waiting.size, "finding")}: ${this.problem}. ` +
        "The next campaign in this folder with --fuzzmanager tries again.",
    );
  }

  private send(): Promise<void> {
    return (this.sending = this.sending.then(async () => {
      for (const finding of this.waiting.values()) {
        if (this.closing.signal.aborted) return;
        try {
          const crashId = await this.server.submit(
            finding,
            AbortSignal.any([this.closing.signal, AbortSignal.timeout(REQUEST_LIMIT_MS)]),
          );
          this.waiting.delete(finding.id);
          this.folder.save(
            join(finding.folder, RECEIPT),
            `${JSON.stringify({ formatVersion: FORMAT_VERSION, crashId })}\n`,
          );
        } catch (error) {
          if (!(error instanceof DOMException))
            this.problem = reasonOf(error instanceof TypeError ? error.cause : error);
        }
      }
    }));
  }
}
