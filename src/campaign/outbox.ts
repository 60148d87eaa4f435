import { createHash } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { reasonOf } from "../errors.js";
import type { SavedFinding } from "../report/events.js";
import { type FuzzManager, Refusal } from "../report/fuzzmanager.js";
import { counted } from "../report/text.js";
import { FORMAT_VERSION } from "../store/finding-files.js";
import type { OutputFolder } from "../store/output-folder.js";

const RECEIPT = "fuzzmanager.json";
const REFUSALS = "fuzzmanager-refusals.json";
/** By status, how often to send what the server objects to. It answers 500 if its parser fails, but also if it is unwell. */
const MOST_TRIES: Partial<Record<number, number>> = { 400: 1, 413: 1, 415: 1, 422: 1, 500: 3 };
const RETRY_EVERY_MS = 15_000;
const REQUEST_LIMIT_MS = 30_000;

interface Refusals {
  /** Of the form. Another may be taken, once the user has mended their settings. */
  digest: string;
  count: number;
  isFinal: boolean;
}

function refusalsOf({ folder }: SavedFinding, form: URLSearchParams): Refusals {
  // A report has other addresses each time that it is replayed, and CI has another host name.
  const settings = [...form].filter(([name]) => !name.startsWith("raw") && name !== "client");
  const digest = createHash("sha1").update(JSON.stringify(settings)).digest("hex");
  try {
    const stored = JSON.parse(readFileSync(join(folder, REFUSALS), "utf8")) as Refusals;
    if (stored.digest === digest) return stored;
  } catch {
    // It has never been refused.
  }
  return { digest, count: 0, isFinal: false };
}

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
    if (refusalsOf(finding, this.server.formOf(finding)).isFinal) return;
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

  private noteRefusal(finding: SavedFinding, form: URLSearchParams, { status, message }: Refusal): void {
    const most = MOST_TRIES[status];
    if (most === undefined) return;
    const { digest, count } = refusalsOf(finding, form);
    const [path, isFinal] = [join(finding.folder, REFUSALS), count + 1 >= most];
    if (isFinal) this.waiting.delete(finding.id);
    if (isFinal)
      this.warn(
        `FuzzManager will not take ${finding.id}: ${message}. It is sent again if its settings change, or ${path} is removed.`,
      );
    try {
      this.folder.save(
        path,
        `${JSON.stringify({ formatVersion: FORMAT_VERSION, digest, count: count + 1, isFinal })}\n`,
      );
    } catch {
      // The campaign tells of a full disk by itself.
    }
  }

  private send(): Promise<void> {
    return (this.sending = this.sending.then(async () => {
      for (const finding of this.waiting.values()) {
        if (this.closing.signal.aborted) return;
        const form = this.server.formOf(finding);
        try {
          const crashId = await this.server.submit(
            form,
            AbortSignal.any([this.closing.signal, AbortSignal.timeout(REQUEST_LIMIT_MS)]),
          );
          this.waiting.delete(finding.id);
          this.folder.save(
            join(finding.folder, RECEIPT),
            `${JSON.stringify({ formatVersion: FORMAT_VERSION, crashId })}\n`,
          );
        } catch (error) {
          if (error instanceof Refusal) this.noteRefusal(finding, form, error);
          if (!(error instanceof DOMException))
            this.problem = reasonOf(error instanceof TypeError ? error.cause : error);
        }
      }
    }));
  }
}
