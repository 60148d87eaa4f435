import { type Batch, LARGEST_BATCH } from "../../execute/batch.js";
import { Bandit } from "../bandit.js";
import type { Corpus, Entry } from "../corpus.js";
import type { Directory } from "../layout/directory.js";
import { Layouts, NO_LAYOUT } from "../layout/layouts.js";
import type { Layout, Shape } from "../layout/shapes.js";
import type { Random } from "../random.js";
import type { Uses } from "../techniques.js";
import { Contexts } from "../tokens/contexts.js";
import type { Dictionary } from "../tokens/dictionary.js";
import { looksLikeText } from "../tokens/words.js";
import { BYTE_OPERATORS } from "./bytes.js";
import { Draft } from "./draft.js";
import type { Materials, Operator } from "./operator.js";
import { DIRECTORY_OPERATORS, GROWTHS, RECORD_OPERATORS } from "./records.js";
import { TEXT_OPERATORS } from "./text.js";

/** Each kind of input has its edits, and learns for itself which of them pay. */
interface Repertoire {
  operators: Operator[];
  choice: Bandit;
}

function repertoire(...groups: Record<string, Operator>[]): Repertoire {
  const operators = groups.flatMap((group) => Object.values(group));
  return { operators, choice: new Bandit(operators.length) };
}

/** Sizes that are wrong matter too. */
const UNFRAMED_ODDS = 3;
const THOROUGH_ODDS = 8;
const THOROUGH_AT_FIRST = 32;
const MOST_RECORDS = 1024;
const TEXT_AS_BINARY_ODDS = 16;
const DONOR_RETRIES = 3;
const NEAR_COUNTERS = 12;
const STACK_SIZES = [1, 1, 2, 2, 3, 4, 8];
const MOST_DECLINES = 16;
const TOKEN_ATTEMPTS = 4;
/** How many of a variant's edits are remembered, for sharing out the credit. */
const RECIPE_LENGTH = 8;
const REWARDS_BETWEEN_WEIGHINGS = 20;
/** Edits next to an effector matter as much as edits on it: a parser reads on from there. */
const FOCUS_BEFORE = 2;
const FOCUS_AFTER = 8;

/** Fills a batch with variants of an input, each made by a stack of edits, and learns which edits pay. */
export class Mutator implements Materials {
  private readonly draft: Draft;
  readonly contexts: Contexts;
  directory: Directory | undefined;
  private readonly forText = repertoire(BYTE_OPERATORS, TEXT_OPERATORS);
  private readonly forBinary = repertoire(BYTE_OPERATORS);
  private readonly forRecords = repertoire(BYTE_OPERATORS, RECORD_OPERATORS, DIRECTORY_OPERATORS);
  /** An edit of bytes in the same stack mostly spoils what these have built. */
  private readonly forRecordsAlone = repertoire(RECORD_OPERATORS, DIRECTORY_OPERATORS);
  /** That of one of those, for the batch at hand. */
  private operatorChoice = this.forBinary.choice;
  readonly layouts = new Layouts();
  private layoutsByEntry = new WeakMap<Entry, readonly Layout[]>();
  private readonly records: Uint8Array[] = [];
  private layoutCount = 0;
  private readonly sourceChoice: Bandit;
  private readonly stackChoice = new Bandit(STACK_SIZES.length);
  private readonly focusChoice = new Bandit(2);
  /** How each variant of the batch was made. */
  private readonly recipes = {
    operators: new Uint8Array(LARGEST_BATCH * RECIPE_LENGTH),
    edits: new Uint8Array(LARGEST_BATCH),
    stack: new Uint8Array(LARGEST_BATCH),
    focus: new Uint8Array(LARGEST_BATCH),
    source: new Uint8Array(LARGEST_BATCH),
    token: new Array<Uint8Array | undefined>(LARGEST_BATCH).fill(undefined),
  };
  private original: Entry | undefined;
  private rewards = 0;

  constructor(
    private readonly batch: Batch,
    private readonly corpus: Corpus,
    private readonly dictionary: Dictionary,
    readonly random: Random,
    private readonly uses: Uses,
  ) {
    this.draft = new Draft(batch.bytes);
    this.sourceChoice = new Bandit(dictionary.sources.length);
    const contexts = (this.contexts = new Contexts(random));
    const learn = ({ data, reaches }: Entry): void => {
      if (reaches > 0) contexts.learn(data);
    };
    corpus.entries.forEach(learn);
    // The seeds are the likeliest to be whole.
    if (uses("records")) for (const entry of corpus.entries.slice(0, THOROUGH_AT_FIRST)) this.layoutsOf(entry);
    corpus.observe({ added: learn, removed: () => undefined });
  }

  /**
   * This is the engine's hot path: it runs once per input, and seldom allocates. With `keepsBytes`, an input that has
   * records gets only edits of those.
   */
  addVariants(entry: Entry, count: number, lengthLimit: number, keepsBytes = false): void {
    const { data } = entry;
    const { batch, draft, random, recipes } = this;
    const start = data.length > lengthLimit ? data.subarray(0, lengthLimit) : data;
    const isText = this.uses("text-edits") && looksLikeText(start) && !random.oneIn(TEXT_AS_BINARY_ODDS);
    const usesEffectors = this.uses("effectors");
    this.original = entry;
    const layouts = start === data && this.uses("records") && !random.oneIn(UNFRAMED_ODDS) ? this.layoutsOf(entry) : [];
    const { fields, directory } = layouts.length > 0 ? random.pick(layouts) : NO_LAYOUT;
    this.directory = directory;
    const framed = keepsBytes ? this.forRecordsAlone : this.forRecords;
    const { operators, choice } = fields.length > 0 ? framed : isText ? this.forText : this.forBinary;
    this.operatorChoice = choice;
    draft.focusStart = Math.max(0, entry.effector.start - FOCUS_BEFORE);
    const focusLength = entry.effector.end + FOCUS_AFTER - draft.focusStart;
    while (batch.count < count && !batch.isFull) {
      const variant = batch.count;
      const stack = (recipes.stack[variant] = this.stackChoice.choose(random));
      const focus = (recipes.focus[variant] = usesEffectors ? this.focusChoice.choose(random) : 0);
      this.stackChoice.use(stack);
      this.focusChoice.use(focus);
      recipes.token[variant] = undefined;
      draft.reset(batch.end, start, lengthLimit);
      draft.keepFields(fields);
      draft.focusLength = focus * focusLength;
      let edits = 0;
      for (let declines = 0; edits < STACK_SIZES[stack] && declines < MOST_DECLINES;) {
        const operator = this.operatorChoice.choose(random);
        if (!operators[operator](draft, this)) {
          declines++;
          continue;
        }
        if (edits < RECIPE_LENGTH) {
          recipes.operators[variant * RECIPE_LENGTH + edits] = operator;
          this.operatorChoice.use(operator, 1 / STACK_SIZES[stack]);
        }
        edits++;
      }
      recipes.edits[variant] = Math.min(edits, RECIPE_LENGTH);
      batch.commit(draft.length);
    }
  }

  /** Variant number `variant` of the last batch found something. */
  reward(variant: number, amount: number): void {
    const { recipes } = this;
    const stack = recipes.stack[variant];
    this.stackChoice.reward(stack, amount);
    this.focusChoice.reward(recipes.focus[variant], amount);
    for (let edit = 0; edit < recipes.edits[variant]; edit++) {
      this.operatorChoice.reward(recipes.operators[variant * RECIPE_LENGTH + edit], amount / STACK_SIZES[stack]);
    }
    const token = recipes.token[variant];
    if (token) {
      this.sourceChoice.reward(recipes.source[variant], amount);
      if (amount >= 1) this.dictionary.credit(token, this.random);
    }
    this.rewards += amount;
    if (this.rewards < REWARDS_BETWEEN_WEIGHINGS || !this.uses("learnt-weights")) return;
    this.rewards = 0;
    for (const { choice } of [this.forText, this.forBinary, this.forRecords, this.forRecordsAlone]) choice.reweigh();
    for (const bandit of [this.sourceChoice, this.stackChoice, this.focusChoice]) bandit.reweigh();
  }

  /** Adds variants that are longer by one edit: under `layout`, every other one by a whole record. */
  addGrown(data: Uint8Array, { fields, directory }: Layout, count: number, lengthLimit: number): void {
    const { batch, draft } = this;
    this.directory = directory;
    for (let variant = 0; variant < count && !batch.isFull; variant++) {
      draft.reset(batch.end, data, lengthLimit);
      draft.keepFields(fields);
      draft.focusLength = 0;
      const grow =
        fields.length === 0
          ? BYTE_OPERATORS.insertRandomBytes
          : GROWTHS[directory ? "directory" : "chain"][variant % 2];
      for (let tries = 0; tries < MOST_DECLINES && !grow(draft, this); tries++);
      if (draft.length > data.length) batch.commit(draft.length);
    }
  }

  adopt(shape: Shape): void {
    this.layouts.adopt(shape);
    this.layoutsByEntry = new WeakMap();
  }

  private layoutsOf(entry: Entry): readonly Layout[] {
    const { random, records } = this;
    const { data } = entry;
    const known = this.layoutsByEntry.get(entry);
    if (known) return known;
    const isThorough = data.includes(0) && (this.layoutCount++ < THOROUGH_AT_FIRST || random.oneIn(THOROUGH_ODDS));
    const layouts = this.layouts.of(data, isThorough);
    this.layoutsByEntry.set(entry, layouts);
    for (const { start, end, head, tail } of entry.reaches > 0 ? layouts.flatMap(({ fields }) => fields) : [])
      if (head >= 0)
        records[records.length < MOST_RECORDS ? records.length : random.below(MOST_RECORDS)] = data.subarray(
          start - head,
          end + tail,
        );
    return layouts;
  }

  record(): Uint8Array | undefined {
    return this.records.length > 0 ? this.random.pick(this.records) : undefined;
  }

  donor(): Uint8Array {
    const { random, corpus } = this;
    const relative = this.uses("relatives") && random.oneIn(2) ? this.relative() : undefined;
    if (relative) return relative.data;
    let entry = random.pick(corpus.entries);
    // Inputs that are kept only for a high count are long and repetitive.
    for (let tries = DONOR_RETRIES; entry.reaches === 0 && tries > 0; tries--) entry = random.pick(corpus.entries);
    return entry.data;
  }

  /** An input that leads to a branch near one of the original's own. A bug may need the conditions of both. */
  private relative(): Entry | undefined {
    const { random, corpus, original } = this;
    if (!original?.claims.length) return undefined;
    const near = (random.pick(original.claims) >>> 8) + random.below(2 * NEAR_COUNTERS + 1) - NEAR_COUNTERS;
    const entry = corpus.shortest[Math.max(near, 0)];
    return entry === original ? undefined : entry;
  }

  relativeOf(wordHash: number): Uint8Array | undefined {
    return this.dictionary.relativeOf(wordHash, this.random);
  }

  token(): Uint8Array | undefined {
    const { original, random, recipes } = this;
    for (let attempt = 0; original && attempt < TOKEN_ATTEMPTS; attempt++) {
      const source = this.sourceChoice.choose(random);
      const token = this.dictionary.sources[source](original, random);
      if (!token) continue;
      this.sourceChoice.use(source);
      recipes.source[this.batch.count] = source;
      return (recipes.token[this.batch.count] = token);
    }
    return undefined;
  }
}
