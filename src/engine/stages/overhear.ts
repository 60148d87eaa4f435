import type { Artifact } from "../../artifact/artifact.js";
import { CLOSED, type Gates, gatesFor, RECORD, valueBits } from "../../execute/gates.js";
import type { RingEvent, RingListener } from "../../execute/ring-reader.js";
import type { Dictionary } from "../tokens/dictionary.js";
import { textOf } from "../tokens/token-set.js";
import type { Stage, Tools } from "./stage.js";

type Needs = Tools<"executor" | "evaluator" | "corpus" | "dictionary">;

const RECORDS_PER_SITE = 256;
const WORD = /^[A-Za-z_][\w.-]{2,30}$/;
/** A site that only ever passes on pieces of the input, or what is known, is not listened to for ever. */
const MOST_FRUITLESS_EVENTS = 600;

class WordListener implements RingListener {
  /** The input being run, in lower case. */
  echo = "";
  readonly fruitless = new Map<number, number>();
  private readonly lengths = [0, 0, 0];

  constructor(
    private readonly artifact: Artifact,
    private readonly dictionary: Dictionary,
    private readonly byProbe: Uint8Array,
  ) {}

  values(event: RingEvent): void {
    const types = this.artifact.probes.at(event.site)?.types ?? [];
    // Text that is followed by a number is usually followed by its length, and need not end in a NUL.
    for (let slot = 0; slot < 2; slot++) {
      this.lengths[slot] = types[slot + 1] === "signed" || types[slot + 1] === "unsigned" ? event.low(slot + 1) : 0;
    }
    const fruitless = (this.fruitless.get(event.site) ?? 0) + 1;
    this.fruitless.set(event.site, fruitless);
    if (fruitless > MOST_FRUITLESS_EVENTS) this.byProbe[event.site] = CLOSED;
  }

  bytes(event: RingEvent, operand: number, piece: Uint8Array): void {
    const site = this.artifact.probes.at(event.site);
    const word = textOf(piece.subarray(0, this.lengths[operand] || undefined));
    if (!site || !WORD.test(word) || this.echo.includes(word.toLowerCase())) return;
    if (this.dictionary.learn(word, site.function)) this.fruitless.set(event.site, 0);
  }
}

/**
 * Learns words from the text that the target's functions pass to one another. Keywords that the source hides in a
 * packed or hashed table still go by as arguments, and so do the operands of the project's own string comparisons.
 */
export class Overhear implements Stage {
  private readonly gates: Gates;
  private readonly listener: WordListener;
  private sitesCovered = 0;

  constructor(private readonly tools: Needs) {
    const { artifact } = tools.executor;
    this.gates = gatesFor(artifact, (site) => {
      const texts = site.kind === "enter" || site.kind === "arguments" ? valueBits(site, (type) => type === "text") : 0;
      return texts === 0 ? CLOSED : RECORD | texts;
    });
    this.listener = new WordListener(artifact, tools.dictionary, this.gates.byProbe);
  }

  async step(): Promise<boolean> {
    const { corpus, evaluator } = this.tools;
    // New words come with new code.
    const entry =
      this.sitesCovered < corpus.sitesCovered ? corpus.shortest[corpus.covered[corpus.sitesCovered - 1]] : undefined;
    if (!entry) return false;
    this.sitesCovered = corpus.sitesCovered;
    this.listener.echo = textOf(entry.data).toLowerCase();
    evaluator.batch.add(entry.data);
    await evaluator.evaluate({ gates: { ...this.gates }, listener: this.listener, recordsPerSite: RECORDS_PER_SITE });
    return true;
  }
}
