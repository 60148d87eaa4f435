import { PROTOCOL } from "../../execute/addon.js";
import type { RunOptions } from "../../execute/request.js";
import type { Corpus, Entry } from "../corpus.js";
import { Draft } from "../mutators/draft.js";
import type { Stage, Tools } from "./stage.js";

type Needs = Tools<"evaluator" | "corpus" | "random">;

const MOST_CUTS = 24;
const MOST_ROUNDS = 12;
const PATIENCE_MS = 20;

/** Asks the runtime to report any shorter input that could take over the entry's records. */
export function goalOfShortening(corpus: Corpus, entry: Entry): RunOptions["shorter"] {
  const counts = corpus.standingClaims(entry).slice(0, PROTOCOL.MAX_KEPT);
  return counts.length > 0 ? { length: entry.data.length, counts } : undefined;
}

/** Cuts from a new input what its records do not need, before effort is spent on varying those bytes. */
export class Trim implements Stage {
  private readonly draft: Draft;
  private nextNewSite = 0;

  constructor(private readonly tools: Needs) {
    this.draft = new Draft(tools.evaluator.batch.bytes);
  }

  async step(): Promise<boolean> {
    const { corpus } = this.tools;
    while (this.nextNewSite < corpus.sitesCovered) {
      const counter = corpus.covered[this.nextNewSite++];
      let entry = corpus.shortest[counter];
      if (!entry || entry.isTrimmed) continue;
      for (let round = 0; round < MOST_ROUNDS && entry && !entry.isTrimmed; round++) {
        entry.isTrimmed = true;
        await this.cut(entry);
        entry = corpus.shortest[counter];
      }
      if (entry) entry.isTrimmed = true;
      return true;
    }
    return false;
  }

  private async cut(entry: Entry): Promise<void> {
    const { corpus, evaluator, random } = this.tools;
    const { batch } = evaluator;
    const { data } = entry;
    while (batch.count < Math.min(MOST_CUTS, data.length) && !batch.isFull) {
      const length = random.size(Math.max(1, data.length - 1));
      this.draft.reset(batch.end, data, data.length);
      this.draft.resize(random.oneIn(4) ? data.length - length : random.below(data.length - length + 1), length, 0);
      batch.commit(this.draft.length);
    }
    await evaluator.evaluate({ shorter: goalOfShortening(corpus, entry), patienceMs: PATIENCE_MS });
  }
}
